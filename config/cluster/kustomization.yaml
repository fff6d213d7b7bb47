# The controller as an extender of the cluster's scheduler. Needs ../base and the Secret splittable-extender-tls.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [manifests.yaml]
