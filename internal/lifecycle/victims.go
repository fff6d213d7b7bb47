package lifecycle

import (
	"fmt"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// Preemption says why the preemptor's stored plan stops the task, or returns nil if it
// does not. It names the preemptor only within their namespace.
func Preemption(task, preemptor *v1alpha1.SplittableTask) *taskstatus.Wait {
	isDue := func(victim v1alpha1.Victim) bool {
		return victim.UID == task.UID && victim.Preemptions > task.Status.Preemptions
	}
	if preemptor.DeletionTimestamp != nil || preemptor.Spec.Suspend || preemptor.Status.Plan == nil ||
		!slices.ContainsFunc(preemptor.Status.Victims, isDue) {
		return nil
	}
	who := "a task in another namespace"
	if preemptor.Namespace == task.Namespace {
		who = "task " + preemptor.Name
	}
	return taskstatus.Waitf(v1alpha1.ReasonPreempted,
		"stopped to make room for %s, which has the higher priority %d; this uses no retry, and the task keeps its "+
			"place in the queue", who, preemptor.Status.Plan.Priority)
}

// HasLeft reports whether a victim has given up the room that it had when it was chosen.
// It may have got other room since.
func HasLeft(task *v1alpha1.SplittableTask, victim v1alpha1.Victim) bool {
	return taskstatus.Count(task).OnNodes() == 0 ||
		(task.Status.Preemptions >= victim.Preemptions && !task.Status.Restarting)
}

// dropStoppedVictims gives the shards the whole start deadline again once the last victim has stopped.
func (s *step) dropStoppedVictims() {
	if len(s.status.Victims) == 0 {
		return
	}
	s.status.Victims = slices.DeleteFunc(s.status.Victims, func(victim v1alpha1.Victim) bool {
		return s.StoppedVictims.Has(victim.UID)
	})
	switch {
	case len(s.status.Victims) > 0:
	case s.status.StartingSince != nil:
		s.status.StartingSince = taskstatus.Time(s.Now)
	case s.status.Plan != nil:
		s.status.Plan.Time = *taskstatus.Time(s.Now)
	}
}

// forgetVictims spares those that have not been stopped yet, if the plan was given up.
func (s *step) forgetVictims() {
	if len(s.status.Victims) > 0 && len(shard.Uncreated(s.task)) == 0 {
		s.status.Victims = nil
	}
}

func (s *step) victimsObstacle() Obstacle {
	return Obstacle{v1alpha1.ReasonWaitingForVictims, fmt.Sprintf(
		"its room is reserved, and it waits for %s to stop and leave it", taskstatus.Plural(len(s.status.Victims), "task"))}
}
