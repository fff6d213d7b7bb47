{{- /* Values of an earlier release lack these two keys. */ -}}
{{- $rule := .Values.prometheusRule | default dict -}}
{{- $dashboard := .Values.grafanaDashboard | default dict -}}
{{- if $rule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "splittable.metadata" (list . "splittable") | nindent 2 }}
    {{- with $rule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  {{- .Files.Get "files/alerts.yaml" | trim | nindent 2 }}
{{- end }}
{{- if $dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "splittable.metadata" (list . "splittable-dashboard") | nindent 2 }}
    {{- toYaml ($dashboard.labels | default (dict "grafana_dashboard" "1")) | nindent 4 }}
data:
  splittable.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
