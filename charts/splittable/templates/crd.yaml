{{- /* A template, because Helm never upgrades what is in crds/. Deleting it would delete every task. */ -}}
{{- if .Values.crd.install -}}
{{- $crd := .Files.Get "files/splittable.dev_splittabletasks.yaml" | fromYaml -}}
{{- $labels := include "splittable.labels" . | fromYaml -}}
{{- $metadata := dict "labels" $labels "annotations" (dict "helm.sh/resource-policy" "keep") -}}
{{ merge $crd (dict "metadata" $metadata) | toYaml }}
{{- end }}
