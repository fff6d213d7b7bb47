apiVersion: v1
kind: Namespace
metadata:
  name: splittable-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
