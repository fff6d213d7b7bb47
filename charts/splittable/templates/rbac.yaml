apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "splittable.metadata" (list . "splittable") | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-controller") | nindent 2 }}
rules:
  - apiGroups: [splittable.dev]
    resources: [splittabletasks]
    verbs: [get, list, watch, delete]
  - apiGroups: [splittable.dev]
    resources: [splittabletasks/status]
    verbs: [update, patch]
  - apiGroups: [splittable.dev]
    resources: [splittabletasks/finalizers]
    verbs: [update]
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch, create, patch, delete]
  {{- if ne .Values.scheduler.mode "none" }}
  - apiGroups: [""]
    resources: [pods/status]
    verbs: [patch]
  {{- end }}
  {{- if eq .Values.scheduler.mode "bundled" }}
  - apiGroups: [""]
    resources: [pods/binding]
    verbs: [create]
  {{- end }}
  - apiGroups: [""]
    resources: [nodes]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [limitranges, resourcequotas, namespaces, persistentvolumeclaims, persistentvolumes]
    verbs: [list, watch]
  - apiGroups: [storage.k8s.io]
    resources: [storageclasses, csidrivers]
    verbs: [list, watch]
  - apiGroups: [resource.k8s.io]
    resources: [deviceclasses, devicetaintrules, resourceclaims, resourceslices]
    verbs: [list, watch]
  - apiGroups: [scheduling.k8s.io]
    resources: [priorityclasses]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [services]
    verbs: [get, create, delete]
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get, create, delete]
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [list, create, delete]
  - apiGroups: [""]
    resources: [events]
    verbs: [list]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-controller") | nindent 2 }}
{{ include "splittable.grant" (list . "ClusterRole" "splittable-controller" "splittable") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "splittable.metadata" (list . "splittable-leader-election") | nindent 2 }}
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [splittable-controller{{ if eq .Values.scheduler.mode "bundled" }}, splittable-scheduler{{ end }}]
    verbs: [get, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "splittable.metadata" (list . "splittable-leader-election") | nindent 2 }}
{{ include "splittable.grant" (list . "Role" "splittable-leader-election" "splittable") }}
