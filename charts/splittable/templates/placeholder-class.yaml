apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  {{- include "splittable.clusterMetadata" (list . "splittable-placeholder") | nindent 2 }}
description: For the idle pods by which a SplittableTask asks the autoscaler for nodes. They preempt nothing.
value: 0
preemptionPolicy: Never
