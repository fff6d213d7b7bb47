# Generated from charts/splittable by "make generate".
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: splittable-release-pods
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
  annotations:
    helm.sh/hook: post-delete
    helm.sh/hook-weight: "0"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: splittable-release-pods
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
  annotations:
    helm.sh/hook: post-delete
    helm.sh/hook-weight: "0"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, patch, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: splittable-release-pods
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
  annotations:
    helm.sh/hook: post-delete
    helm.sh/hook-weight: "1"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: splittable-release-pods
subjects:
  - kind: ServiceAccount
    name: splittable-release-pods
    namespace: "splittable-system"
---
apiVersion: batch/v1
kind: Job
metadata:
  name: splittable-release-pods
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
  annotations:
    helm.sh/hook: post-delete
    helm.sh/hook-weight: "2"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 4
  template:
    metadata:
      labels:
        app.kubernetes.io/component: release-pods
        app.kubernetes.io/instance: splittable
        app.kubernetes.io/name: splittable
        app.kubernetes.io/version: 0.2.0
    spec:
      restartPolicy: Never
      serviceAccountName: splittable-release-pods
      securityContext:
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      nodeSelector:
        kubernetes.io/os: linux
      containers:
        - name: release-pods
          image: "splittable:0.2.0"
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          resources:
            limits:
              memory: 1Gi
            requests:
              cpu: 100m
              memory: 320Mi
          args: [release-pods]
