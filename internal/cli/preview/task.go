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

// Name is the task's namespace and name.
func Name(task *v1alpha1.SplittableTask) types.NamespacedName {
	return types.NamespacedName{Namespace: task.Namespace, Name: task.Name}
}

// Namer returns a function that names a task. It adds the namespace only if these tasks span several.
func Namer(tasks []*v1alpha1.SplittableTask) func(*v1alpha1.SplittableTask) string {
	isElsewhere := func(task *v1alpha1.SplittableTask) bool { return task.Namespace != tasks[0].Namespace }
	if slices.ContainsFunc(tasks, isElsewhere) {
		return func(task *v1alpha1.SplittableTask) string { return Name(task).String() }
	}
	return func(task *v1alpha1.SplittableTask) string { return task.Name }
}

// Waits reports whether some of a task's work still has no node.
func Waits(task *v1alpha1.SplittableTask) bool {
	return !task.Finished() && failure(task) == nil && (len(task.Status.Shards) == 0 || taskstatus.Unplanned(task) != nil)
}

// failure is set from when a task starts to stop its pods for good.
func failure(task *v1alpha1.SplittableTask) *metav1.Condition {
	return cmp.Or(meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionFailed),
		meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionFailureTarget))
}

// Why says why a task waits, cannot start or has failed. It is empty for any other.
func Why(task *v1alpha1.SplittableTask) string {
	cause := taskstatus.Trouble(task)
	switch {
	case cause != nil:
		return cause.Message + " [" + cause.Reason + "]"
	case Waits(task):
		return "the controller has not planned it yet"
	default:
		return ""
	}
}
