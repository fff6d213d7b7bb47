# Counts the primes below a billion. Each shard sieves its own range on its own
# cores, and prints how many it found and their sum. To join the results:
#
#   kubectl split logs primes --prefix=false | awk '{n += $1} END {print n}'
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: primes
spec:
  cpu: 24
  memory: 1536Mi
  workItems: 1000000000
  template:
    spec:
      containers:
      - name: worker
        image: python:3.13-slim
        resources:
          requests: {memory: 32Mi} # Once per shard, on top of its share.
        command: [python3, -c]
        args:
        - |
          import itertools, math, multiprocessing, sys

          start, end, cores = map(int, sys.argv[1:])
          BLOCK = 4_000_000
          divisors = [n for n in range(2, math.isqrt(end) + 1)
                      if all(n % d for d in range(2, math.isqrt(n) + 1))]

          def sieve(low):
              numbers = range(low, min(low + BLOCK, end))
              is_prime = bytearray([1]) * len(numbers)
              for d in divisors:
                  first = max(d * d, low + -low % d) - low
                  is_prime[first::d] = bytes(len(numbers[first::d]))
              return is_prime.count(1), sum(itertools.compress(numbers, is_prime))

          with multiprocessing.get_context("fork").Pool(cores) as pool:
              found = pool.map(sieve, range(max(start, 2), end, BLOCK), chunksize=1)
          print(sum(count for count, _ in found), sum(total for _, total in found))
        - $(SHARD_START)
        - $(SHARD_END)
        - $(SHARD_CPUS)
