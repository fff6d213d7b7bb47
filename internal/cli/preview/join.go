package preview

import (
	"fmt"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// NeedsKueue ends the warning about a task that Kueue has yet to admit.
const NeedsKueue = "starts only once Kueue admits it: this plan leaves out Kueue's quota and flavors"

// Join adds tasks to the cluster as kubectl apply would. A new one goes to the
// back of the queue. One that exists keeps its place and status, and takes the
// new spec unless it already has a plan.
func (c *Cluster) Join(tasks []*v1alpha1.SplittableTask, warn func(string)) {
	existing := map[types.NamespacedName]*v1alpha1.SplittableTask{}
	for _, task := range c.Tasks {
		existing[Name(task)] = task
	}
	for _, task := range tasks {
		switch old := existing[Name(task)]; {
		case old == nil:
			fresh := task.DeepCopy()
			fresh.UID, fresh.DeletionTimestamp, fresh.Status = "", nil, v1alpha1.SplittableTaskStatus{}
			c.Tasks = append(c.Tasks, fresh)
			if queue := task.Labels[v1alpha1.KueueQueueLabel]; queue != "" {
				warn(fmt.Sprintf("task %s is for LocalQueue %s, and %s", Name(task), queue, NeedsKueue))
			}
		case !old.Status.SizeLocked:
			old.Spec = *task.Spec.DeepCopy()
		case equality.Semantic.DeepEqual(old.Spec, task.Spec):
			warn(fmt.Sprintf("task %s already exists and is %s: showing the plan that it has", Name(task), old.Status.Phase))
		default:
			warn(fmt.Sprintf("task %s already exists with another spec and is %s: showing the plan that it has; "+
				"to preview the new spec, give it another name", Name(task), old.Status.Phase))
		}
	}
}
