{{- /* Neither role writes status, which holds the reservations. */ -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-view") | nindent 2 }}
    {{- if .Values.rbac.aggregate }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
    {{- end }}
rules:
  - apiGroups: [splittable.dev]
    resources: [splittabletasks, splittabletasks/status]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-edit") | nindent 2 }}
    {{- if .Values.rbac.aggregate }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    {{- end }}
rules:
  - apiGroups: [splittable.dev]
    resources: [splittabletasks]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
  - apiGroups: [splittable.dev]
    resources: [splittabletasks/status]
    verbs: [get]
