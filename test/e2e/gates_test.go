package e2e

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

func TestAnotherOwnersGateStartsNoShard(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4, 4)
	const gate = "example.com/approval"
	// Of the task "late", only the second shard is gated, so its dry run shows nothing.
	mutatePods(e, `!object.metadata.name.startsWith("late-") || object.metadata.name.startsWith("late-1-")`,
		`[JSONPatch{op: "add", path: "/spec/schedulingGates",
			value: [{"name": "`+v1alpha1.SchedulingGate+`"}, {"name": "`+gate+`"}]}]`,
		func(pod *corev1.Pod) bool { return len(pod.Spec.SchedulingGates) > 0 })

	for _, task := range []*v1alpha1.SplittableTask{e.Task("early", "8"), e.Task("late", "8")} {
		e.Create(task)
		waitMessage(e, task, v1alpha1.ReasonSchedulingGated, gate)
		for _, pod := range e.Pods(task) {
			if pod.Spec.NodeName != "" {
				t.Errorf("pod %s was bound", pod.Name)
			}
		}
		e.Delete(task)
	}

	accepting := e.Task("accepting", "4", func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: gate}}
	})
	e.Create(accepting)
	e.WaitFor(accepting, "to have a pod", func() bool {
		return len(accepting.Status.Shards) > 0 && accepting.Status.Shards[0].PodUID != ""
	})
}
