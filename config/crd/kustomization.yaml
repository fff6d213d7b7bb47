# The SplittableTask resource. Deleting it deletes every task.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [splittable.dev_splittabletasks.yaml]
