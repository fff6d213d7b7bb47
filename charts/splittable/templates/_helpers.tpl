{{/*
Objects have fixed names. Two releases would plan the same room twice, and
with fixed names Helm refuses the second.
*/}}

{{- define "splittable.labels" -}}
app.kubernetes.io/name: splittable
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | replace "+" "_" | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "splittable.selector" -}}
app.kubernetes.io/name: splittable
app.kubernetes.io/component: controller
{{- end }}

{{/* The metadata of a namespaced object. Takes (list $ NAME). */}}
{{- define "splittable.metadata" -}}
{{- $root := first . -}}
name: {{ last . }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "splittable.labels" $root | nindent 2 }}
{{- end }}

{{/* The metadata of a cluster-scoped object. Takes (list $ NAME). */}}
{{- define "splittable.clusterMetadata" -}}
name: {{ last . }}
labels:
  {{- include "splittable.labels" (first .) | nindent 2 }}
{{- end }}

{{/* The body of a role binding. Takes (list $ ROLE-KIND ROLE SERVICE-ACCOUNT). */}}
{{- define "splittable.grant" -}}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ index . 1 }}
  name: {{ index . 2 }}
subjects:
  - kind: ServiceAccount
    name: {{ index . 3 }}
    namespace: {{ (first .).Release.Namespace | quote }}
{{- end }}

{{/* What every container of our own image has. */}}
{{- define "splittable.container" -}}
{{- with .Values.image -}}
{{- if .digest -}}
image: {{ printf "%s@%s" .repository .digest | quote }}
{{- else -}}
image: {{ printf "%s:%s" .repository (.tag | default $.Chart.AppVersion) | quote }}
{{- end }}
imagePullPolicy: {{ .pullPolicy }}
{{- end }}
securityContext:
  {{- toYaml .Values.securityContext | nindent 2 }}
resources:
  {{- toYaml .Values.resources | nindent 2 }}
{{- end }}

{{/* What every pod has. None names a scheduler: ours could not start its own pod. */}}
{{- define "splittable.pod" -}}
securityContext:
  {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "priorityClassName" }}
{{- with get $.Values $field }}
{{ dict $field . | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{/*
v1.37.2-eks-4f2d and v1.37.2+k3s1 give v1.37.2. Upstream's own pre-releases have images, and stay.
A version with no patch number, which Argo CD may pass, gives the first release: 1.33 gives v1.33.0.
*/}}
{{- define "splittable.schedulerTag" -}}
{{- $upstream := regexFind "[0-9]+\\.[0-9]+\\.[0-9]+(-(alpha|beta|rc)\\.[0-9]+)?" .Capabilities.KubeVersion.Version -}}
{{- $first := printf "%s.0" (regexFind "[0-9]+\\.[0-9]+" .Capabilities.KubeVersion.Version) -}}
{{- .Values.scheduler.image.tag | default (printf "v%s" ($upstream | default $first)) -}}
{{- end }}

{{- define "splittable.extenderHost" -}}
splittable-extender.{{ .Release.Namespace }}.svc
{{- end }}

{{- define "splittable.tlsSecret" -}}
{{- with .Values.extender.tls -}}
{{- if and .certManager .secretName -}}
{{- fail "set only one of extender.tls.secretName and extender.tls.certManager" -}}
{{- else if .certManager -}}
splittable-extender-tls
{{- else -}}
{{- required "scheduler.mode=cluster needs mutual TLS: set extender.tls.secretName or extender.tls.certManager=true" .secretName -}}
{{- end -}}
{{- end -}}
{{- end }}
