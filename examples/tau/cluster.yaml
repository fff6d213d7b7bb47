# Six idle nodes, for the worked example of tau in docs/concepts.md.
apiVersion: v1
kind: List
items:
- {apiVersion: v1, kind: Node, metadata: {name: n1}, status: {allocatable: {cpu: 8}}}
- {apiVersion: v1, kind: Node, metadata: {name: n2}, status: {allocatable: {cpu: 8}}}
- {apiVersion: v1, kind: Node, metadata: {name: n3}, status: {allocatable: {cpu: 3}}}
- {apiVersion: v1, kind: Node, metadata: {name: n4}, status: {allocatable: {cpu: 3}}}
- {apiVersion: v1, kind: Node, metadata: {name: n5}, status: {allocatable: {cpu: 2}}}
- {apiVersion: v1, kind: Node, metadata: {name: n6}, status: {allocatable: {cpu: 2}}}
