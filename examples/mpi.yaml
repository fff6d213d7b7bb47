# Integrates pi with one MPI rank per core. Shard 0 runs mpirun, which reaches the
# other shards by SSH. Give them a key first:
#
#   ssh-keygen -q -t ed25519 -N '' -f mpi-key
#   kubectl create secret generic mpi-ssh --from-file=key=mpi-key --from-file=key.pub=mpi-key.pub
#
# Each shard installs Open MPI as it starts. For real work, put it in the image.
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: mpi
spec:
  cpu: 32
  memory: 4Gi
  recovery: Task # MPI cannot go on without a rank, so any loss restarts all shards.
  backoffLimit: 2
  shards:
    cpuStep: 1
    maxCount: 8
  template:
    spec:
      volumes:
      - name: ssh
        secret: {secretName: mpi-ssh, defaultMode: 0400}
      containers:
      - name: worker
        image: debian:bookworm-slim
        resources:
          requests: {memory: 256Mi}
        volumeMounts:
        - {name: ssh, mountPath: /etc/mpi-ssh, readOnly: true}
        env:
        # Open MPI otherwise cuts the hostfile's names at the first dot, and they no longer resolve.
        - {name: OMPI_MCA_orte_keep_fqdn_hostnames, value: "true"}
        - {name: OMPI_ALLOW_RUN_AS_ROOT, value: "1"}
        - {name: OMPI_ALLOW_RUN_AS_ROOT_CONFIRM, value: "1"}
        - name: PROGRAM
          value: |
            from mpi4py import MPI
            world, steps = MPI.COMM_WORLD, 100_000_000
            part = sum(4 / (1 + ((i + 0.5) / steps) ** 2) for i in range(world.rank, steps, world.size))
            total = world.reduce(part)
            if world.rank == 0:
                print(f"pi is {total / steps:.9f}, by {world.size} ranks")
        command: [sh, -ec]
        args:
        - |
          apt-get update -qq
          apt-get install -qq --no-install-recommends openmpi-bin python3-mpi4py openssh-server >/dev/null

          mkdir -p /run/sshd /root/.ssh
          install -m 600 /etc/mpi-ssh/key /root/.ssh/id_ed25519
          install -m 600 /etc/mpi-ssh/key.pub /root/.ssh/authorized_keys
          printf 'StrictHostKeyChecking accept-new\nConnectTimeout 5\nLogLevel ERROR\n' >/root/.ssh/config
          /usr/sbin/sshd

          if [ "$SHARD_INDEX" != 0 ]; then
            until [ -e /run/finished ]; do sleep 1; done
            exit 0
          fi

          hosts=$(cut -d ' ' -f 1 /etc/splittable/hostfile)
          for host in $hosts; do
            until ssh "$host" true; do sleep 2; done
          done
          mpirun --hostfile /etc/splittable/hostfile --bind-to none python3 -c "$PROGRAM"
          for host in $hosts; do
            ssh "$host" touch /run/finished || true # The shard may end before it answers.
          done
