apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata: {name: align}
spec:
  cpu: 100
  workItems: 6000
  template:
    spec:
      containers: [{name: worker, image: busybox}]
---
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata: {name: render}
spec:
  cpu: 120
  workItems: 2400
  template:
    spec:
      containers: [{name: worker, image: busybox}]
---
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata: {name: simulate}
spec:
  cpu: 130
  workItems: 13000
  template:
    spec:
      containers: [{name: worker, image: busybox}]
