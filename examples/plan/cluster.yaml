# Twelve nodes of four sizes, partly taken by other pods. The output of
# `kubectl get nodes,pods -A -o yaml` can take this file's place.
apiVersion: v1
kind: List
items:
- {apiVersion: v1, kind: Node, metadata: {name: large-1}, status: {allocatable: {cpu: 64, memory: 256Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: large-2}, status: {allocatable: {cpu: 64, memory: 256Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: large-3}, status: {allocatable: {cpu: 64, memory: 256Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: medium-1}, status: {allocatable: {cpu: 32, memory: 128Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: medium-2}, status: {allocatable: {cpu: 32, memory: 128Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: medium-3}, status: {allocatable: {cpu: 32, memory: 128Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: small-1}, status: {allocatable: {cpu: 16, memory: 64Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: small-2}, status: {allocatable: {cpu: 16, memory: 64Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: small-3}, status: {allocatable: {cpu: 16, memory: 64Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: small-4}, status: {allocatable: {cpu: 8, memory: 32Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: small-5}, status: {allocatable: {cpu: 8, memory: 32Gi, pods: 110}}}
- {apiVersion: v1, kind: Node, metadata: {name: small-6}, status: {allocatable: {cpu: 8, memory: 32Gi, pods: 110}}}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-large-1}
  spec: {nodeName: large-1, containers: [{name: app, image: nginx, resources: {requests: {cpu: 4, memory: 8Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-large-2}
  spec: {nodeName: large-2, containers: [{name: app, image: nginx, resources: {requests: {cpu: 10, memory: 20Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-large-3}
  spec: {nodeName: large-3, containers: [{name: app, image: nginx, resources: {requests: {cpu: 16, memory: 32Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-medium-1}
  spec: {nodeName: medium-1, containers: [{name: app, image: nginx, resources: {requests: {cpu: 8, memory: 16Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-medium-2}
  spec: {nodeName: medium-2, containers: [{name: app, image: nginx, resources: {requests: {cpu: 18, memory: 36Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-medium-3}
  spec: {nodeName: medium-3, containers: [{name: app, image: nginx, resources: {requests: {cpu: 20, memory: 40Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-small-1}
  spec: {nodeName: small-1, containers: [{name: app, image: nginx, resources: {requests: {cpu: 4, memory: 8Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-small-2}
  spec: {nodeName: small-2, containers: [{name: app, image: nginx, resources: {requests: {cpu: 6, memory: 12Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-small-3}
  spec: {nodeName: small-3, containers: [{name: app, image: nginx, resources: {requests: {cpu: 8, memory: 16Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-small-5}
  spec: {nodeName: small-5, containers: [{name: app, image: nginx, resources: {requests: {cpu: 2, memory: 4Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: service-on-small-6}
  spec: {nodeName: small-6, containers: [{name: app, image: nginx, resources: {requests: {cpu: 2, memory: 4Gi}}}]}
