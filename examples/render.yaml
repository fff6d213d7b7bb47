# Renders a zoom into the Mandelbrot set as 600 PNG frames on a shared volume.
# The cluster's default storage class must offer ReadWriteMany.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: frames
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 2Gi}
---
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: render
spec:
  cpu: 48
  memory: 3Gi
  workItems: 600 # One for each frame.
  shards:
    minCPU: 2
  template:
    spec:
      volumes:
      - name: frames
        persistentVolumeClaim: {claimName: frames}
      containers:
      - name: worker
        image: python:3.13-slim
        volumeMounts:
        - {name: frames, mountPath: /frames}
        workingDir: /frames
        env:
        - {name: WIDTH, value: "640"}
        - {name: HEIGHT, value: "360"}
        command: [python3, -u, -c]
        args:
        - |
          import math, multiprocessing, os, struct, zlib

          width, height, start, end, cores = (int(os.environ[name]) for name in
              ("WIDTH", "HEIGHT", "SHARD_START", "SHARD_END", "SHARD_CPUS"))
          TARGET = -0.7436438870 + 0.1318259042j

          def color(c):
              z = 0
              for step in range(400):
                  z = z * z + c
                  if abs(z) > 2:
                      return bytes(int(127 + 127 * math.sin(step / 9 + hue)) for hue in (4, 4.6, 5.4))
              return bytes(3)

          def chunk(kind, data):
              return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

          def render(frame):
              name = f"{frame:04}.png"
              if os.path.exists(name):  # A shard that is retried skips what is done.
                  return f"kept {name}"
              pixel = 4 * 0.985 ** frame / width
              rows = (b"\0" + b"".join(color(TARGET + pixel * complex(x - width / 2, y - height / 2))
                                       for x in range(width)) for y in range(height))
              with open(name + ".part", "wb") as png:
                  png.write(b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">II5B", width, height, 8, 2, 0, 0, 0))
                            + chunk(b"IDAT", zlib.compress(b"".join(rows))) + chunk(b"IEND", b""))
              os.replace(name + ".part", name)
              return f"rendered {name}"

          with multiprocessing.get_context("fork").Pool(cores) as pool:
              for line in pool.imap(render, range(start, end)):
                  print(line)
