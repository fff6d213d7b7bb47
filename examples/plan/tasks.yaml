# Each task is larger than any node.
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: render
spec:
  cpu: 96
  template:
    spec:
      containers:
      - name: worker
        image: busybox:1.37
        command: [echo, "items $(SHARD_START) up to $(SHARD_END) on $(SHARD_CPUS) cores"]
---
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: simulate
spec:
  cpu: 84
  template:
    spec:
      containers:
      - name: worker
        image: busybox:1.37
        command: [echo, "items $(SHARD_START) up to $(SHARD_END) on $(SHARD_CPUS) cores"]
---
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: encode
spec:
  cpu: 76
  template:
    spec:
      containers:
      - name: worker
        image: busybox:1.37
        command: [echo, "items $(SHARD_START) up to $(SHARD_END) on $(SHARD_CPUS) cores"]
