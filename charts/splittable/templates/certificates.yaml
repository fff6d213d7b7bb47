{{- /* The CA is ours alone, because the extender serves whoever holds a certificate from it. */ -}}
{{- if and (eq .Values.scheduler.mode "cluster") .Values.extender.tls.certManager -}}
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  {{- include "splittable.metadata" (list . "splittable-self-signed") | nindent 2 }}
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "splittable.metadata" (list . "splittable-ca") | nindent 2 }}
spec:
  isCA: true
  commonName: splittable-ca
  secretName: splittable-ca
  duration: 87600h
  privateKey: {algorithm: ECDSA, rotationPolicy: Never}
  issuerRef: {name: splittable-self-signed}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  {{- include "splittable.metadata" (list . "splittable-ca") | nindent 2 }}
spec:
  ca: {secretName: splittable-ca}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "splittable.metadata" (list . "splittable-extender") | nindent 2 }}
spec:
  secretName: {{ include "splittable.tlsSecret" . }}
  dnsNames: [{{ include "splittable.extenderHost" . }}]
  usages: [digital signature, server auth]
  privateKey: {algorithm: ECDSA}
  issuerRef: {name: splittable-ca}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "splittable.metadata" (list . "splittable-scheduler-client") | nindent 2 }}
spec:
  secretName: splittable-scheduler-client-tls
  commonName: kube-scheduler
  duration: 8760h
  usages: [digital signature, client auth]
  privateKey: {algorithm: ECDSA}
  issuerRef: {name: splittable-ca}
{{- end }}
