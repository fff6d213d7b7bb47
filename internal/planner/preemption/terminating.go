package preemption

import (
	"context"
	"time"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

const (
	// longestGrace keeps a pod with a very long grace period from holding up an urgent task.
	longestGrace = 10 * time.Minute
	// removalTime is how long a kubelet may take to remove a pod after its grace period.
	removalTime = 15 * time.Second
)

// terminating is the pods that will soon be gone without any preemption, such as a deleted task's.
type terminating struct {
	pods []*capacity.Pod
	// nextOverdue is when the first of them can no longer be counted on.
	nextOverdue time.Time
}

func terminatingSoon(in planner.Input) terminating {
	var soon terminating
	for _, pod := range in.Terminating {
		if overdue := pod.GoneBy().Add(removalTime); in.Now.Before(overdue) && pod.GoneBy().Sub(in.Now) <= longestGrace {
			soon.pods, soon.nextOverdue = append(soon.pods, pod), taskstatus.Earliest(soon.nextOverdue, overdue)
		}
	}
	return soon
}

// fitsOnceTerminated reports whether the task needs only the room of the terminating pods.
func (s *search) fitsOnceTerminated(ctx context.Context) bool {
	pods := s.terminating.pods
	if len(pods) == 0 {
		return false
	}
	s.budget.spend(s.candidate.Task.Namespace, len(pods))
	// A device may be held under another name, so only CPU is summed up to save a trial.
	if !s.candidate.Profile.Rules.Resource.IsDevice() {
		var freed int64
		for _, pod := range pods {
			freed = arith.Add(freed, pod.Requests().MilliCPU)
		}
		if freed < s.shortfall {
			return false
		}
	}
	return s.trial(ctx, s.cluster.WithoutPods(pods), len(pods))
}
