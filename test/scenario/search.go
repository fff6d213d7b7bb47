package scenario

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

// Search returns plans for all the tasks that Judge accepts, with at most so many
// shards in each task, or nil. Each task's plan must hold beside those before it.
// A task has no shards, or exactly one that is Waiting.
func (s *Scenario) Search(bound []*corev1.Pod, tasks []*v1alpha1.SplittableTask, most int) []Plan {
	return s.searchAfter(bound, []Plan{}, tasks, min(most, maxShards))
}

func (s *Scenario) searchAfter(bound []*corev1.Pod, plans []Plan, tasks []*v1alpha1.SplittableTask, most int) []Plan {
	if len(tasks) == 0 {
		return plans
	}
	task := tasks[0]
	total, indexes := int(task.Spec.CPU.Value()), []int32{0}
	for _, shard := range task.Status.Shards {
		if shard.Phase == v1alpha1.ShardWaiting {
			total, indexes[0] = int(shard.CPU.Value()), shard.Index
		}
	}
	for index := max(1, len(task.Status.Shards)); index < most; index++ {
		indexes = append(indexes, int32(index))
	}
	smallest, largest := 1, total
	if limit := task.Spec.Shards.MinCPU; limit != nil {
		smallest = int(limit.Value())
	}
	if limit := task.Spec.Shards.MaxCPU; limit != nil {
		largest = int(limit.Value())
	}
	earlier := slices.Concat(bound, slices.Concat(plans...))
	// Sizes decide only whether the nodes are full, so each list of nodes is judged once.
	verdicts := map[string]bool{}
	var extend func(plan Plan, nodes string, left int) []Plan
	extend = func(plan Plan, nodes string, left int) []Plan {
		if left == 0 {
			with := append(slices.Clip(plans), plan)
			if _, judged := verdicts[nodes]; !judged {
				verdicts[nodes] = s.Judge(bound, with) == nil && s.spreadInSomeOrder(earlier, []Plan{plan})
			}
			if !verdicts[nodes] {
				return nil
			}
			return s.searchAfter(bound, with, tasks[1:], most)
		}
		for _, node := range s.Nodes {
			free := s.free(node, slices.Concat(earlier, plan))
			for size := min(left, largest, free); size >= smallest; size-- {
				if left-size > largest*(len(indexes)-len(plan)-1) {
					break
				}
				pod := PodOf(task, v1alpha1.Shard{Index: indexes[len(plan)], Node: node.Name, CPU: cores(size)})
				if found := extend(append(slices.Clip(plan), pod), nodes+node.Name, left-size); found != nil {
					return found
				}
			}
		}
		return nil
	}
	return extend(nil, "", total)
}

// Describe writes plans as "pod=node:cpu ...".
func Describe(plans ...Plan) string {
	text := ""
	for _, pod := range slices.Concat(plans...) {
		text += pod.Name + "=" + pod.Spec.NodeName + ":" + pod.Spec.Containers[0].Resources.Requests.Cpu().String() + " "
	}
	return text
}
