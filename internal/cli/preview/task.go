package preview

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// Name tells a task from all others.
func Name(task *v1alpha1.SplittableTask) types.NamespacedName {
	return types.NamespacedName{Namespace: task.Namespace, Name: task.Name}
}

// Namer names tasks with their namespace only if these span several.
func Namer(tasks []*v1alpha1.SplittableTask) func(*v1alpha1.SplittableTask) string {
	if slices.ContainsFunc(tasks, func(task *v1alpha1.SplittableTask) bool { return task.Namespace != tasks[0].Namespace }) {
		return func(task *v1alpha1.SplittableTask) string { return Name(task).String() }
	}
	return func(task *v1alpha1.SplittableTask) string { return task.Name }
}

// Waits reports whether a task still lacks room for some of its work.
func Waits(task *v1alpha1.SplittableTask) bool {
	return !task.Finished() && failure(task) == nil && (len(task.Status.Shards) == 0 || taskstatus.Unplanned(task) != nil)
}

// failure is set from when a task starts to stop its pods for good.
func failure(task *v1alpha1.SplittableTask) *metav1.Condition {
	return cmp.Or(meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionFailed),
		meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionFailureTarget))
}

// Why says why a task waits or has failed. It is empty for any other.
func Why(task *v1alpha1.SplittableTask) string {
	cause := failure(task)
	if Waits(task) {
		cause = taskstatus.Unplanned(task)
	}
	switch {
	case cause != nil:
		return cause.Message + " [" + cause.Reason + "]"
	case Waits(task):
		return "the controller has not planned it yet"
	default:
		return ""
	}
}
