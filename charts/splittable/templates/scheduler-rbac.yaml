{{- /* The built-in roles follow the cluster's version, as a copied list would not. */ -}}
{{- if eq .Values.scheduler.mode "bundled" -}}
{{- range $role := list "kube-scheduler" "volume-scheduler" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "splittable.clusterMetadata" (list $ (printf "splittable-%s" $role)) | nindent 2 }}
{{ include "splittable.grant" (list $ "ClusterRole" (printf "system:%s" $role) "splittable") }}
{{- end }}
{{- end }}
