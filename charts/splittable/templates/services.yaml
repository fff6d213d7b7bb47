apiVersion: v1
kind: Service
metadata:
  {{- include "splittable.metadata" (list . "splittable-metrics") | nindent 2 }}
    app.kubernetes.io/component: metrics
spec:
  selector:
    {{- include "splittable.selector" . | nindent 4 }}
  ports:
    - {name: metrics, port: 8080, targetPort: metrics}
{{- if eq .Values.scheduler.mode "cluster" }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "splittable.metadata" (list . "splittable-extender") | nindent 2 }}
spec:
  {{- with .Values.extender.clusterIP }}
  clusterIP: {{ quote . }}
  {{- end }}
  selector:
    {{- include "splittable.selector" . | nindent 4 }}
  ports:
    - {name: https, port: 443, targetPort: extender}
{{- end }}
