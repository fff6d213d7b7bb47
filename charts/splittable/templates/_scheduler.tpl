{{/* No managedResources: the extender must see every pod to keep it off reserved room. */}}
{{- define "splittable.extenderVerbs" -}}
filterVerb: filter
preemptVerb: preempt
{{- $weight := .Values.scheduler.weight }}
{{- if eq (toString $weight) "auto" }}
{{- $weight = eq .Values.scheduler.mode "bundled" | ternary 1 0 }}
{{- end }}
{{- with int $weight }}
prioritizeVerb: prioritize
weight: {{ . }}
{{- end }}
httpTimeout: {{ .Values.scheduler.timeout }}
nodeCacheCapable: true
{{- end }}

{{- define "splittable.schedulerConfig" -}}
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
{{- if ne (toString .Values.scheduler.percentageOfNodesToScore) "auto" }}
percentageOfNodesToScore: {{ int .Values.scheduler.percentageOfNodesToScore }}
{{- else if eq .Values.scheduler.mode "bundled" }}
percentageOfNodesToScore: 100
{{- end }}
{{- if eq .Values.scheduler.mode "bundled" }}
clientConnection:
  qps: {{ int .Values.scheduler.qps }}
  burst: {{ int .Values.scheduler.burst }}
leaderElection:
  leaderElect: true
  resourceName: splittable-scheduler
  resourceNamespace: {{ .Release.Namespace | quote }}
  {{- toYaml .Values.leaderElection | nindent 2 }}
profiles:
  - schedulerName: {{ .Values.scheduler.name | quote }}
extenders:
  - urlPrefix: http://127.0.0.1:8888
    {{- include "splittable.extenderVerbs" . | nindent 4 }}
    bindVerb: bind
    ignorable: false
{{- else }}
{{- $host := .Values.extender.clusterIP | default (include "splittable.extenderHost" .) }}
{{- $directory := .Values.extender.tls.schedulerDirectory }}
extenders:
  - urlPrefix: https://{{ contains ":" $host | ternary (printf "[%s]" $host) $host }}
    {{- include "splittable.extenderVerbs" . | nindent 4 }}
    ignorable: true
    enableHTTPS: true
    tlsConfig:
      serverName: {{ include "splittable.extenderHost" . }}
      caFile: {{ printf "%s/ca.crt" $directory | quote }}
      certFile: {{ printf "%s/tls.crt" $directory | quote }}
      keyFile: {{ printf "%s/tls.key" $directory | quote }}
{{- end }}
{{- end }}
