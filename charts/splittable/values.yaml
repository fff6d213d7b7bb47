# `make generate` derives values.schema.json and docs/values.md from this file.
# A line starting with @ adds JSON Schema keywords to the value below it.

# How tasks are divided among nodes.
# @enum: [auto, window, cross-splice, greedy]
strategy: auto

# Copies of the controller. One plans; all of them answer the scheduler.
# @minimum: 0
replicaCount: 2

image:
  # Where you pushed the image that `make image` builds.
  # @minLength: 1
  repository: splittable
  # Defaults to the chart's appVersion.
  tag: ""
  # Used instead of the tag when set.
  # @pattern: ^(sha256:[0-9a-f]{64})?$
  digest: ""
  # Applies to the bundled scheduler's image too.
  # @enum: [Always, IfNotPresent, Never]
  pullPolicy: IfNotPresent

# Secrets for pulling the images, each as `{name: NAME}`.
# @items: {type: object, required: [name]}
imagePullSecrets: []

controller:
  # New tasks are planned together once this long passes without another.
  # @$ref: "#/definitions/duration"
  batchQuiet: 250ms
  # The longest that a task waits for its batch to close.
  # @$ref: "#/definitions/duration"
  batchMax: 2s
  # After this wait, younger tasks stop overtaking a task that does not fit yet.
  # @$ref: "#/definitions/duration"
  starvationWait: 5m
  # How long a task may wait for a cut with far fewer shards, unless it sets `shards.maxWait`. 0 never waits.
  # @type: [string, integer]
  # @anyOf: [{$ref: "#/definitions/duration"}, {enum: [0, "0"]}]
  maxWait: 15m
  # How long a planned shard may take to start.
  # @$ref: "#/definitions/duration"
  startDeadline: 10m
  # How long a shard may stay unschedulable before it is planned again.
  # @$ref: "#/definitions/duration"
  unschedulableGrace: 5s
  # The first delay before a failed shard is retried.
  # @$ref: "#/definitions/duration"
  retryBackoff: 10s
  # Annotate shard pods so that Karpenter and cluster-autoscaler do not remove their nodes. A template's own annotations win.
  protectFromScaleDown: true
  # Requests per second to the API server.
  # @minimum: 1
  qps: 200
  # Requests allowed in a burst above that rate.
  # @minimum: 1
  burst: 400
  # How much the controller logs.
  # @enum: [debug, info, error]
  logLevel: info

kueue:
  # Let [Kueue](kueue.md) admit the tasks that have its queue label, or are in a namespace with a default queue.
  enabled: false
  serviceAccount:
    # The name of Kueue's service account, which gets the right to read tasks.
    # @minLength: 1
    name: kueue-controller-manager
    # The namespace that Kueue runs in.
    # @minLength: 1
    namespace: kueue-system

preemption:
  # Lets a task that does not fit stop whole tasks of lower priority. Tasks under Kueue take no part.
  enabled: false
  # How long a task runs before it may be stopped. 0 protects none.
  # @type: [string, integer]
  # @anyOf: [{$ref: "#/definitions/duration"}, {enum: [0, "0"]}]
  minRunTime: 1m

scaleUp:
  # Whether a task that does not set `spec.scaleUp` asks the cluster's autoscaler for nodes.
  default: false
  # How long a request waits for its nodes. From 10s to 168h.
  # @$ref: "#/definitions/duration"
  timeout: 15m
  # What the idle pods run that make the request. It must not run as root.
  # @minLength: 1
  image: registry.k8s.io/pause:3.10

# More flags for the controller. They come last, so they win.
# @items: {type: string}
extraArgs: []

# More environment variables for the controller, as in a container's `env`.
# @items: {type: object, required: [name]}
extraEnv: []

leaderElection:
  # How long a silent leader keeps its lease. These three apply to the bundled scheduler too.
  # @$ref: "#/definitions/duration"
  leaseDuration: 15s
  # How long a leader tries to renew before it steps down.
  # @$ref: "#/definitions/duration"
  renewDeadline: 10s
  # The pause between attempts to take or renew the lease.
  # @$ref: "#/definitions/duration"
  retryPeriod: 2s

scheduler:
  # Who schedules shards: a kube-scheduler in our pod, the cluster's scheduler calling our extender, or the cluster's scheduler alone.
  # @enum: [bundled, cluster, none]
  mode: bundled
  # The bundled scheduler's name. Other pods opt in by setting it as their `schedulerName`.
  # @pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
  # @not: {const: default-scheduler}
  name: splittable-scheduler
  # The weight of the extender's node scores. From 2 up they can outvote a pod's own spread and affinity preferences. 0 saves the call, and leaves ordinary pods unsteered. `auto` is 1 in `bundled` mode and 0 in `cluster` mode.
  # @type: [string, integer]
  # @pattern: ^auto$
  # @minimum: 0
  weight: auto
  # How long the scheduler waits for the extender.
  # @$ref: "#/definitions/duration"
  timeout: 5s
  # The share of nodes that the scheduler considers. 0 is Kubernetes' adaptive default. `auto` is 100 in `bundled` mode, and in `cluster` mode leaves the scheduler's own setting alone.
  # @type: [string, integer]
  # @pattern: ^auto$
  # @minimum: 0
  # @maximum: 100
  percentageOfNodesToScore: auto
  image:
    # The bundled scheduler's image.
    # @minLength: 1
    repository: registry.k8s.io/kube-scheduler
    # Defaults to the cluster's version, less any vendor suffix.
    tag: ""
  # The bundled scheduler's requests per second to the API server.
  # @minimum: 1
  qps: 200
  # Requests allowed in a burst above that rate.
  # @minimum: 1
  burst: 400
  # The bundled scheduler's requests and limits.
  resources:
    requests: {cpu: 100m, memory: 256Mi}
  # More flags for the bundled scheduler.
  # @items: {type: string}
  extraArgs: []

extender:
  # In `cluster` mode, a fixed address for the extender's Service. Set it when the scheduler cannot resolve cluster DNS names, as on the host's network.
  clusterIP: ""
  tls:
    # In `cluster` mode, a Secret with `tls.crt`, `tls.key` and `ca.crt`. Only clients with a certificate from that CA are served.
    secretName: ""
    # Have cert-manager issue a private CA and both certificates instead.
    certManager: false
    # Where the scheduler finds its own `tls.crt`, `tls.key` and `ca.crt`.
    # @pattern: ^/
    schedulerDirectory: /etc/kubernetes/splittable

# The controller's requests and limits.
resources:
  requests: {cpu: 100m, memory: 320Mi}
  limits: {memory: 1Gi}

# Node labels that our pods require.
# @additionalProperties: {type: string}
nodeSelector:
  kubernetes.io/os: linux

# Taints that our pods tolerate.
# @items: {type: object}
tolerations: []

# Our pods' affinity. When empty, replicas prefer different nodes.
affinity: {}

# Our pods' topology spread constraints.
# @items: {type: object}
topologySpreadConstraints: []

# Our pods' priority class. Choose one above your tasks', so that they cannot crowd the controller out.
priorityClassName: ""

# More labels for our pods.
# @additionalProperties: {type: string}
podLabels: {}

# More annotations for our pods.
# @additionalProperties: {type: string}
podAnnotations: {}

uninstallJob:
  # Labels for the uninstall Job's pod alone, which override `podLabels`. Use them to keep out a mesh's sidecar that would never exit.
  # @additionalProperties: {type: string}
  podLabels: {}
  # Annotations for that pod alone, which override `podAnnotations`.
  # @additionalProperties: {type: string}
  podAnnotations: {}

# Our pods' security context. On OpenShift, set `runAsUser` and `runAsGroup` to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile: {type: RuntimeDefault}

# Every container's security context.
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

podDisruptionBudget:
  # Let a drain evict only one replica at a time.
  enabled: true

crd:
  # Install and upgrade the SplittableTask CRD. Uninstalling never removes it.
  install: true

rbac:
  # Add tasks to the built-in `view`, `edit` and `admin` roles. Whoever may create a task can run pods in its namespace.
  aggregate: true

serviceMonitor:
  # Create a Prometheus Operator ServiceMonitor.
  enabled: false
  # How often Prometheus scrapes.
  # @$ref: "#/definitions/duration"
  interval: 30s
  # Labels by which your Prometheus selects ServiceMonitors.
  # @additionalProperties: {type: string}
  labels: {}

prometheusRule:
  # Create a Prometheus Operator PrometheusRule with alerts for no leader, starving tasks, refused plans and slow passes.
  enabled: false
  # Labels by which your Prometheus selects PrometheusRules.
  # @additionalProperties: {type: string}
  labels: {}

grafanaDashboard:
  # Create a ConfigMap with a Grafana dashboard.
  enabled: false
  # Labels by which Grafana's sidecar finds dashboards. Empty means `grafana_dashboard: "1"`.
  # @additionalProperties: {type: string}
  labels: {}

networkPolicy:
  # Refuse incoming traffic, except to metrics and, in `cluster` mode, to the extender.
  enabled: false
  # Peers that may read metrics. Empty allows all.
  # @items: {type: object}
  metricsFrom: []
  # Peers that may reach the extender, such as the control plane's `ipBlock`. Empty allows all.
  # @items: {type: object}
  extenderFrom: []
