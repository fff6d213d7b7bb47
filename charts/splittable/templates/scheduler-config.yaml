{{- if ne .Values.scheduler.mode "none" -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "splittable.metadata" (list . "splittable-scheduler") | nindent 2 }}
data:
  config.yaml: |
    {{- include "splittable.schedulerConfig" . | nindent 4 }}
{{- end }}
