{{- if (.Values.kueue).enabled }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-kueue-workloads") | nindent 2 }}
rules:
  - apiGroups: [splittable.dev]
    resources: [splittabletasks]
    verbs: [patch]
  - apiGroups: [kueue.x-k8s.io]
    resources: [workloads]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [kueue.x-k8s.io]
    resources: [workloads/status]
    verbs: [patch]
  - apiGroups: [kueue.x-k8s.io]
    resources: [localqueues, resourceflavors, workloadpriorityclasses]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-kueue-workloads") | nindent 2 }}
{{ include "splittable.grant" (list . "ClusterRole" "splittable-kueue-workloads" "splittable") }}
---
{{- /* Kueue's pod webhook reads a pod's task, to see that the pod needs no admission of its own. */}}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-kueue-reads-tasks") | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: splittable-view
subjects:
  - kind: ServiceAccount
    name: {{ (.Values.kueue.serviceAccount).name | default "kueue-controller-manager" | quote }}
    namespace: {{ (.Values.kueue.serviceAccount).namespace | default "kueue-system" | quote }}
{{- end }}
