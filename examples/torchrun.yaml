# Trains a small model with one PyTorch process for each GPU. The task takes 16 GPUs,
# or as few as 8 if no more are free, in shards that may differ in size.
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: torchrun
spec:
  devices:
    resource: nvidia.com/gpu
    count: 16
    minTotal: 8
  cpu: 64 # Four cores and 16Gi for each GPU.
  memory: 256Gi
  topology:
    levels: [topology.kubernetes.io/zone]
  recovery: Task # The ranks cannot go on without one of them, so any loss restarts all shards.
  backoffLimit: 2
  template:
    spec:
      tolerations:
      - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      volumes:
      - name: shm # NCCL needs more shared memory than a container's default.
        emptyDir: {medium: Memory}
      containers:
      - name: worker
        image: pytorch/pytorch:2.5.1-cuda12.4-cudnn9-runtime
        volumeMounts:
        - {name: shm, mountPath: /dev/shm}
        env:
        - name: PROGRAM
          value: |
            import os, torch, torch.distributed as dist
            cuda = torch.cuda.is_available()
            device = torch.device("cuda", int(os.environ["LOCAL_RANK"])) if cuda else torch.device("cpu")
            if cuda:
                torch.cuda.set_device(device)
            dist.init_process_group("nccl" if cuda else "gloo")
            rank, ranks = dist.get_rank(), dist.get_world_size()
            assert rank == int(os.environ["SHARD_FIRST_RANK"]) + int(os.environ["LOCAL_RANK"])
            assert ranks == int(os.environ["TASK_DEVICES"])

            torch.manual_seed(rank)
            model = torch.nn.parallel.DistributedDataParallel(torch.nn.Linear(1, 1).to(device))
            optimizer = torch.optim.SGD(model.parameters(), lr=0.1)
            for step in range(100):
                x = torch.randn(32, 1, device=device)
                optimizer.zero_grad()
                torch.nn.functional.mse_loss(model(x), 3 * x + 2).backward()
                optimizer.step()
            if rank == 0:
                print(f"y = {model.module.weight.item():.3f} x + {model.module.bias.item():.3f}, by {ranks} ranks")
            dist.barrier()
            dist.destroy_process_group()
        command: [torchrun]
        args:
        - --nnodes=$(SHARD_COUNT)
        - --node-rank=$(SHARD_INDEX)
        - --nproc-per-node=$(SHARD_DEVICES)
        - --master-addr=$(TASK_LEADER)
        - --master-port=29500
        - --no-python
        - python3
        - -c
        - $(PROGRAM)
