{{- /*
Shard pods carry a finalizer that only the controller removes. This runs once
the controller and its roles are gone, so it brings a role of its own.
*/ -}}
{{- define "splittable.hook" -}}
annotations:
  helm.sh/hook: post-delete
  helm.sh/hook-weight: {{ quote . }}
  helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
{{- end -}}
{{- $name := "splittable-release-pods" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "splittable.metadata" (list . $name) | nindent 2 }}
  {{- include "splittable.hook" 0 | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "splittable.clusterMetadata" (list . $name) | nindent 2 }}
  {{- include "splittable.hook" 0 | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, patch, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "splittable.clusterMetadata" (list . $name) | nindent 2 }}
  {{- include "splittable.hook" 1 | nindent 2 }}
{{ include "splittable.grant" (list . "ClusterRole" $name $name) }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "splittable.metadata" (list . $name) | nindent 2 }}
  {{- include "splittable.hook" 2 | nindent 2 }}
spec:
  backoffLimit: 4
  template:
    metadata:
      {{- /* An upgrade with --reuse-values lacks uninstallJob. */}}
      {{- $own := .Values.uninstallJob | default dict }}
      {{- $labels := set (include "splittable.labels" . | fromYaml) "app.kubernetes.io/component" "release-pods" }}
      labels:
        {{- merge $labels ($own.podLabels | default dict) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with merge dict ($own.podAnnotations | default dict) (.Values.podAnnotations | default dict) }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      restartPolicy: Never
      serviceAccountName: {{ $name }}
      {{- include "splittable.pod" . | nindent 6 }}
      {{- with .Values.affinity.nodeAffinity }}
      affinity:
        nodeAffinity:
          {{- toYaml . | nindent 10 }}
      {{- end }}
      containers:
        - name: release-pods
          {{- include "splittable.container" . | nindent 10 }}
          args: [release-pods]
