{{- $mode := .Values.scheduler.mode -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "splittable.metadata" (list . "splittable") | nindent 2 }}
spec:
  replicas: {{ int .Values.replicaCount }}
  selector:
    matchLabels:
      {{- include "splittable.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "splittable.selector" . | fromYaml) (include "splittable.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations:
        kubectl.kubernetes.io/default-container: controller
        {{- if eq $mode "bundled" }}
        checksum/scheduler-config: {{ include "splittable.schedulerConfig" . | sha256sum }}
        {{- end }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: splittable
      {{- include "splittable.pod" . | nindent 6 }}
      affinity:
        {{- with .Values.affinity }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    {{- include "splittable.selector" . | nindent 20 }}
        {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: controller
          {{- include "splittable.container" . | nindent 10 }}
          args:
            - --strategy={{ .Values.strategy }}
            {{- with .Values.controller }}
            - --batch-quiet={{ .batchQuiet }}
            - --batch-max={{ .batchMax }}
            - --starvation-wait={{ .starvationWait }}
            {{- /* An upgrade with --reuse-values lacks these. */}}
            {{- if hasKey . "protectFromScaleDown" }}
            - --protect-from-scale-down={{ .protectFromScaleDown }}
            {{- end }}
            {{- if hasKey . "maxWait" }}
            - --max-wait={{ .maxWait }}
            {{- end }}
            - --start-deadline={{ .startDeadline }}
            - --unschedulable-grace={{ .unschedulableGrace }}
            - --retry-backoff={{ .retryBackoff }}
            - --kube-api-qps={{ int .qps }}
            - --kube-api-burst={{ int .burst }}
            - --zap-log-level={{ .logLevel }}
            {{- end }}
            {{- if (.Values.kueue).enabled }}
            - --kueue
            {{- end }}
            {{- if (.Values.preemption).enabled }}
            - --preemption
            {{- if hasKey .Values.preemption "minRunTime" }}
            - --min-run-time={{ .Values.preemption.minRunTime }}
            {{- end }}
            {{- end }}
            {{- if (.Values.scaleUp).default }}
            - --scale-up-default
            {{- end }}
            {{- with (.Values.scaleUp).timeout }}
            - --scale-up-timeout={{ . }}
            {{- end }}
            {{- with (.Values.scaleUp).image }}
            - {{ print "--placeholder-image=" . | quote }}
            {{- end }}
            - --leader-election-namespace={{ .Release.Namespace }}
            {{- with .Values.leaderElection }}
            - --leader-elect-lease-duration={{ .leaseDuration }}
            - --leader-elect-renew-deadline={{ .renewDeadline }}
            - --leader-elect-retry-period={{ .retryPeriod }}
            {{- end }}
            - --metrics-bind-address=:8080
            - --health-probe-bind-address=:8081
            {{- if eq $mode "bundled" }}
            - --scheduler-name={{ .Values.scheduler.name }}
            - --extender-bind-address=127.0.0.1:8888
            {{- else if eq $mode "cluster" }}
            - --extender-bind-address=:8888
            - --extender-serve-bind=false
            - --tls-cert-file=/etc/splittable/tls/tls.crt
            - --tls-private-key-file=/etc/splittable/tls/tls.key
            - --client-ca-file=/etc/splittable/tls/ca.crt
            {{- else }}
            - --extender-bind-address=0
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          {{- with .Values.extraEnv }}
          env:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: health, containerPort: 8081}
            {{- if eq $mode "cluster" }}
            - {name: extender, containerPort: 8888}
            {{- end }}
          livenessProbe:
            httpGet: {path: /healthz, port: 8081}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: 8081}
            periodSeconds: 5
            timeoutSeconds: 5
          {{- if eq $mode "cluster" }}
          volumeMounts:
            - {name: tls, mountPath: /etc/splittable/tls, readOnly: true}
      volumes:
        - name: tls
          secret:
            secretName: {{ include "splittable.tlsSecret" . | quote }}
          {{- else if eq $mode "bundled" }}
        - name: scheduler
          image: {{ printf "%s:%s" .Values.scheduler.image.repository (include "splittable.schedulerTag" .) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          resources:
            {{- toYaml .Values.scheduler.resources | nindent 12 }}
          command: [kube-scheduler]
          args:
            - --config=/etc/splittable/scheduler/config.yaml
            - --secure-port=10259
            {{- /* The lookup would need a RoleBinding in kube-system, which GKE Autopilot refuses. */}}
            - --authentication-skip-lookup=true
            {{- range .Values.scheduler.extraArgs }}
            - {{ quote . }}
            {{- end }}
          ports:
            - {name: scheduler, containerPort: 10259}
          # These probe the controller: a scheduler whose extender is down must restart, and so give up its lease.
          startupProbe:
            httpGet: {path: /readyz, port: 8081}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 24
          livenessProbe:
            httpGet: {path: /readyz, port: 8081}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: 10259, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            - {name: scheduler-config, mountPath: /etc/splittable/scheduler, readOnly: true}
      volumes:
        - name: scheduler-config
          configMap:
            name: splittable-scheduler
          {{- end }}
