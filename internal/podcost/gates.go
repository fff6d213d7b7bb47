package podcost

import (
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// IsKueueGate reports whether a scheduling gate is one of Kueue's.
func IsKueueGate(gate corev1.PodSchedulingGate) bool {
	return strings.HasPrefix(gate.Name, "kueue.x-k8s.io/")
}

// ForeignGate refuses a task's pod to which admission added a scheduling gate. The gate's
// owner would let the shards go one by one, and the task could start in part.
func ForeignGate(task *v1alpha1.SplittableTask, admitted *corev1.Pod) *taskstatus.Wait {
	for _, gate := range admitted.Spec.SchedulingGates {
		if gate.Name == v1alpha1.SchedulingGate || slices.Contains(task.Spec.Template.Spec.SchedulingGates, gate) {
			continue
		}
		remedy := "exempt the task's pods from that webhook, or list the gate in the template to accept it"
		switch {
		case !IsKueueGate(gate):
		case !task.UnderKueue():
			remedy = "to have Kueue admit it whole, set the chart's kueue.enabled, add " + v1alpha1.KueueFramework +
				" to Kueue's integrations.externalFrameworks, and put any queue label on the task itself"
		default:
			remedy = "add " + v1alpha1.KueueFramework + " to Kueue's integrations.externalFrameworks, and restart Kueue"
		}
		return taskstatus.Waitf(v1alpha1.ReasonSchedulingGated,
			"a webhook adds the scheduling gate %s to each of the task's pods, so it could start in part: %s",
			gate.Name, remedy)
	}
	return nil
}
