{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "splittable.metadata" (list . "splittable") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "splittable.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 8080}]
      {{- with .Values.networkPolicy.metricsFrom }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- if eq .Values.scheduler.mode "cluster" }}
    - ports: [{port: 8888}]
      {{- with .Values.networkPolicy.extenderFrom }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- end }}
{{- end }}
