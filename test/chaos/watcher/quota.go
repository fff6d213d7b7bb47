package watcher

import "splittable.dev/splittable/api/v1alpha1"

// checkQuota checks that the plans of a task's namespace fit its quota. It leaves out
// pods that are being stopped, which a quota may stop counting at any time.
func (j *judge) checkQuota(namespace string) *Violation {
	hard, limited := j.quotas[namespace]
	if !limited {
		return nil
	}
	var planned []claim
	var sum int64
	for _, task := range j.tasks {
		for _, shard := range task.Status.Shards {
			if task.Namespace == namespace && j.needsQuota(shard) {
				requests := task.shardRequests(shard)
				planned, sum = append(planned, claim{holder: "shard " + shard.Pod, requests: requests}), sum+requests.milliCPU
			}
		}
	}
	if sum > hard {
		return violated(OverQuota, "namespace %s may have %dm, but has %s", namespace, hard, describeClaims(planned))
	}
	return nil
}

func (j *judge) needsQuota(shard v1alpha1.Shard) bool {
	pod := j.pods[shard.PodUID]
	stops := pod == nil || Ended(pod.Pod) || pod.DeletionTimestamp != nil || shard.Phase == v1alpha1.ShardTerminating
	return awaitsPod(shard) || !stops
}
