# kwok stages that stand in for a kubelet. Each patch names the resource version
# it was computed from, so it never overwrites a status that a test wrote since.
apiVersion: config.kwok.x-k8s.io/v1alpha1
kind: KwokConfiguration
options:
  cidr: 10.128.0.0/12
  podPlayStageParallelism: 16
  nodePlayStageParallelism: 4
  nodeLeaseParallelism: 1
  podsOnNodeSyncParallelism: 4
  enableDebuggingHandlers: false
  enableProfilingHandler: false
---
apiVersion: kwok.x-k8s.io/v1alpha1
kind: Stage
metadata: {name: node-register}
spec:
  resourceRef: {apiGroup: v1, kind: Node}
  selector:
    matchExpressions:
      # Readiness belongs to whoever set it first.
      - jq: {key: '.status.conditions[]? | select(.type == "Ready") | .status', operator: DoesNotExist}
  steps:
    - patch:
        subresource: status
        template: |
          metadata: {resourceVersion: {{ Quote .metadata.resourceVersion }}}
          status:
            conditions:
              - {type: Ready, status: "True", reason: KubeletReady, lastHeartbeatTime: {{ Quote Now }}, lastTransitionTime: {{ Quote Now }}}
---
apiVersion: kwok.x-k8s.io/v1alpha1
kind: Stage
metadata: {name: pod-start}
spec:
  resourceRef: {apiGroup: v1, kind: Pod}
  selector:
    matchExpressions:
      - jq: {key: .metadata.deletionTimestamp, operator: DoesNotExist}
      - jq: {key: .status.phase, operator: In, values: [Pending]}
      - jq: {key: '.metadata.annotations["sandbox.splittable.dev/stay-pending"]', operator: DoesNotExist}
  steps:
    - patch:
        subresource: status
        template: |
          {{ $now := Quote Now }}
          metadata: {resourceVersion: {{ Quote .metadata.resourceVersion }}}
          status:
            phase: Running
            startTime: {{ $now }}
            podIP: {{ PodIPWith .spec.nodeName false .metadata.uid .metadata.name .metadata.namespace | Quote }}
            conditions:
            {{ range list "Initialized" "ContainersReady" "Ready" }}
              - {type: {{ . }}, status: "True", lastTransitionTime: {{ $now }}}
            {{ end }}
            initContainerStatuses:
            {{ range .spec.initContainers }}
              - name: {{ Quote .name }}
                image: {{ Quote .image }}
                ready: true
                {{ if .restartPolicy }}
                started: true
                state: {running: {startedAt: {{ $now }}}}
                {{ else }}
                state: {terminated: {exitCode: 0, reason: Completed, startedAt: {{ $now }}, finishedAt: {{ $now }}}}
                {{ end }}
            {{ end }}
            containerStatuses:
            {{ range .spec.containers }}
              - {name: {{ Quote .name }}, image: {{ Quote .image }}, ready: true, started: true, state: {running: {startedAt: {{ $now }}}}}
            {{ end }}
---
apiVersion: kwok.x-k8s.io/v1alpha1
kind: Stage
metadata: {name: pod-end}
spec:
  resourceRef: {apiGroup: v1, kind: Pod}
  selector:
    matchExpressions:
      - jq: {key: .status.phase, operator: In, values: [Pending, Running]}
      - jq:
          key: '.metadata.deletionTimestamp // (select(.status.phase == "Running") | .metadata.annotations["sandbox.splittable.dev/run-for"])'
          operator: Exists
  delay:
    durationFrom:
      jq:
        expression: '.metadata | if .deletionTimestamp then .annotations["sandbox.splittable.dev/terminate-for"] // "0s" else .annotations["sandbox.splittable.dev/run-for"] end'
  steps:
    - patch:
        subresource: status
        template: |
          {{ $now := Quote Now }}
          {{ $started := .status.startTime | default Now | Quote }}
          {{ $code := get (.metadata.annotations | default dict) "sandbox.splittable.dev/exit-code" | default "0" | atoi }}
          {{ if .metadata.deletionTimestamp }}{{ $code = 143 }}{{ end }}
          metadata: {resourceVersion: {{ Quote .metadata.resourceVersion }}}
          status:
            # Older servers give pods no generation.
            observedGeneration: {{ or .metadata.generation 0 }}
            phase: {{ if $code }}Failed{{ else }}Succeeded{{ end }}
            conditions:
            {{ range list "ContainersReady" "Ready" }}
              - {type: {{ . }}, status: "False", reason: {{ if $code }}PodFailed{{ else }}PodCompleted{{ end }}, lastTransitionTime: {{ $now }}}
            {{ end }}
            containerStatuses:
            {{ range .spec.containers }}
              - name: {{ Quote .name }}
                image: {{ Quote .image }}
                started: false
                state: {terminated: {exitCode: {{ $code }}, reason: {{ if $code }}Error{{ else }}Completed{{ end }}, startedAt: {{ $started }}, finishedAt: {{ $now }}}}
            {{ end }}
---
apiVersion: kwok.x-k8s.io/v1alpha1
kind: Stage
metadata: {name: pod-remove}
spec:
  resourceRef: {apiGroup: v1, kind: Pod}
  selector:
    matchExpressions:
      - jq: {key: .status.phase, operator: In, values: [Succeeded, Failed]}
      - jq: {key: '.metadata | select((.deletionGracePeriodSeconds // 0) > 0) | .name', operator: Exists}
  steps:
    - delete: true
