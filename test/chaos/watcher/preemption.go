package watcher

import "k8s.io/apimachinery/pkg/types"

// victims has the tasks that some plan waits for to stop.
func (j *judge) victims() map[types.UID]bool {
	victims := map[types.UID]bool{}
	for _, task := range j.tasks {
		for _, victim := range task.Status.Victims {
			victims[victim.UID] = true
		}
	}
	return victims
}

// checkPreemption checks the victims that a task names, and that the task itself
// is stopped only as often as plans have asked for.
func (j *judge) checkPreemption(task *taskRecord) *Violation {
	class := j.classes[task.Spec.Template.Spec.PriorityClassName]
	for _, named := range task.Status.Victims {
		victim := j.tasks[named.UID]
		switch {
		case !class.preempts || task.queued():
			return violated(WrongVictim, "task %s may not preempt, but has victims", task.Name)
		case victim == nil || named.Preemptions <= victim.Status.Preemptions:
			continue // The plan only waits for a task that is stopping anyway.
		case victim.queued():
			return violated(WrongVictim, "task %s stops task %s, which is under Kueue", task.Name, victim.Name)
		case j.classes[victim.Spec.Template.Spec.PriorityClassName].value >= class.value:
			return violated(WrongVictim, "task %s stops task %s, whose priority is not lower", task.Name, victim.Name)
		}
		victim.stopsAsked = max(victim.stopsAsked, named.Preemptions)
	}
	if task.Status.Preemptions > task.stopsAsked {
		return violated(WrongVictim, "task %s was preempted %d times, but plans asked for %d",
			task.Name, task.Status.Preemptions, task.stopsAsked)
	}
	return nil
}
