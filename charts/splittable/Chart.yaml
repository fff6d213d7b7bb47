apiVersion: v2
name: splittable
description: Splits a task that is larger than any node into as few pods as the cluster's free room allows.
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.31.0-0"
keywords: [scheduler, scheduler-extender, batch, hpc]
annotations:
  artifacthub.io/license: Apache-2.0
