# Either task alone fits in 2 shards. Together, one of them needs 3.
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata: {name: a}
spec:
  cpu: 13
  template: {spec: {containers: [{name: worker, image: busybox}]}}
---
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata: {name: b}
spec:
  cpu: 12
  template: {spec: {containers: [{name: worker, image: busybox}]}}
