# Generated from charts/splittable by "make generate".
---
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: splittable-placeholder
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
description: For the idle pods by which a SplittableTask asks the autoscaler for nodes. They preempt nothing.
value: 0
preemptionPolicy: Never
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: splittable
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: splittable
      app.kubernetes.io/component: controller
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: splittable
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: splittable-scheduler
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
data:
  config.yaml: |
    apiVersion: kubescheduler.config.k8s.io/v1
    kind: KubeSchedulerConfiguration
    extenders:
      - urlPrefix: https://splittable-extender.splittable-system.svc
        filterVerb: filter
        preemptVerb: preempt
        httpTimeout: 5s
        nodeCacheCapable: true
        ignorable: true
        enableHTTPS: true
        tlsConfig:
          serverName: splittable-extender.splittable-system.svc
          caFile: "/etc/kubernetes/splittable/ca.crt"
          certFile: "/etc/kubernetes/splittable/tls.crt"
          keyFile: "/etc/kubernetes/splittable/tls.key"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: splittable-controller
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
rules:
  - apiGroups: [splittable.dev]
    resources: [splittabletasks]
    verbs: [get, list, watch, delete]
  - apiGroups: [splittable.dev]
    resources: [splittabletasks/status]
    verbs: [update, patch]
  - apiGroups: [splittable.dev]
    resources: [splittabletasks/finalizers]
    verbs: [update]
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [pods/status]
    verbs: [patch]
  - apiGroups: [""]
    resources: [nodes]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [limitranges, resourcequotas, namespaces, persistentvolumeclaims, persistentvolumes]
    verbs: [list, watch]
  - apiGroups: [storage.k8s.io]
    resources: [storageclasses, csidrivers]
    verbs: [list, watch]
  - apiGroups: [resource.k8s.io]
    resources: [deviceclasses, devicetaintrules, resourceclaims, resourceslices]
    verbs: [list, watch]
  - apiGroups: [scheduling.k8s.io]
    resources: [priorityclasses]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [services]
    verbs: [get, create, delete]
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get, create, delete]
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [list, create, delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [list]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: splittable-view
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [splittable.dev]
    resources: [splittabletasks, splittabletasks/status]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: splittable-edit
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [splittable.dev]
    resources: [splittabletasks]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
  - apiGroups: [splittable.dev]
    resources: [splittabletasks/status]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: splittable-controller
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: splittable-controller
subjects:
  - kind: ServiceAccount
    name: splittable
    namespace: "splittable-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: splittable-leader-election
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [splittable-controller]
    verbs: [get, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: splittable-leader-election
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: splittable-leader-election
subjects:
  - kind: ServiceAccount
    name: splittable
    namespace: "splittable-system"
---
apiVersion: v1
kind: Service
metadata:
  name: splittable-metrics
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
    app.kubernetes.io/component: metrics
spec:
  selector:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/component: controller
  ports:
    - {name: metrics, port: 8080, targetPort: metrics}
---
apiVersion: v1
kind: Service
metadata:
  name: splittable-extender
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
spec:
  selector:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/component: controller
  ports:
    - {name: https, port: 443, targetPort: extender}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: splittable
  namespace: "splittable-system"
  labels:
    app.kubernetes.io/name: splittable
    app.kubernetes.io/instance: "splittable"
    app.kubernetes.io/version: "0.2.0"
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: splittable
      app.kubernetes.io/component: controller
  template:
    metadata:
      labels:
        app.kubernetes.io/component: controller
        app.kubernetes.io/instance: splittable
        app.kubernetes.io/name: splittable
        app.kubernetes.io/version: 0.2.0
      annotations:
        kubectl.kubernetes.io/default-container: controller
    spec:
      serviceAccountName: splittable
      securityContext:
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      nodeSelector:
        kubernetes.io/os: linux
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: splittable
                    app.kubernetes.io/component: controller
      containers:
        - name: controller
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
          args:
            - --strategy=auto
            - --batch-quiet=250ms
            - --batch-max=2s
            - --starvation-wait=5m
            - --protect-from-scale-down=true
            - --max-wait=15m
            - --start-deadline=10m
            - --unschedulable-grace=5s
            - --retry-backoff=10s
            - --kube-api-qps=200
            - --kube-api-burst=400
            - --zap-log-level=info
            - --scale-up-timeout=15m
            - "--placeholder-image=registry.k8s.io/pause:3.10"
            - --leader-election-namespace=splittable-system
            - --leader-elect-lease-duration=15s
            - --leader-elect-renew-deadline=10s
            - --leader-elect-retry-period=2s
            - --metrics-bind-address=:8080
            - --health-probe-bind-address=:8081
            - --extender-bind-address=:8888
            - --extender-serve-bind=false
            - --tls-cert-file=/etc/splittable/tls/tls.crt
            - --tls-private-key-file=/etc/splittable/tls/tls.key
            - --client-ca-file=/etc/splittable/tls/ca.crt
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: health, containerPort: 8081}
            - {name: extender, containerPort: 8888}
          livenessProbe:
            httpGet: {path: /healthz, port: 8081}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: 8081}
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            - {name: tls, mountPath: /etc/splittable/tls, readOnly: true}
      volumes:
        - name: tls
          secret:
            secretName: "splittable-extender-tls"
