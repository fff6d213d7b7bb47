package reconciler

import (
	"maps"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/taskstatus"
)

// progress is what a reconciler remembers of its own writes for a task, so that
// it does not repeat them while the watch lags. Losing it costs only requests.
type progress struct {
	// created has the pods that are made but not yet in status, by name.
	created map[string]types.UID
	// refused has those of them that admission made larger than their plan, or gated.
	refused map[string]*taskstatus.Wait
	// lastCreation is when a pod was last made.
	lastCreation time.Time
	done         sets.Set[completedAction]
	// workloadError says why the last write to the task's Workload failed, or is empty.
	workloadError string
	// plannedAt is when the latest plan was stored, until its pods are all bound.
	plannedAt time.Time
	// explainedAt is when the reason to wait was last written, and rewordings
	// how often in a row only its figures had changed.
	explainedAt time.Time
	rewordings  int

	scaleUp scaleUpProgress
	events  eventsPoll
}

type completedAction struct {
	pod    types.UID
	action lifecycle.Action
}

// refusalOf says why one of the shards' pods must not run, or is nil.
func (p *progress) refusalOf(shards []v1alpha1.Shard) *taskstatus.Wait {
	for _, one := range shards {
		if refusal := p.refused[one.Pod]; refusal != nil {
			return refusal
		}
	}
	return nil
}

// prune drops what the stored task or the watch now shows by itself.
func (p *progress) prune(task *v1alpha1.SplittableTask, observed lifecycle.Observed) {
	unrecorded := sets.New[string]()
	for _, one := range task.Status.Shards {
		if one.PodUID == "" {
			unrecorded.Insert(one.Pod)
		}
	}
	maps.DeleteFunc(p.created, func(name string, _ types.UID) bool { return !unrecorded.Has(name) })
	maps.DeleteFunc(p.refused, func(name string, _ *taskstatus.Wait) bool { return !unrecorded.Has(name) })
	maps.DeleteFunc(p.done, func(done completedAction, _ sets.Empty) bool { return observed.Pods[done.pod] == nil })
}

// progressByTask has each task's progress. Only one reconciler at a time works
// on a task, so a progress needs no lock of its own.
type progressByTask struct {
	mutex  sync.Mutex
	byTask map[cache.Key]*progress
}

func (b *progressByTask) of(key cache.Key) *progress {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.byTask == nil {
		b.byTask = map[cache.Key]*progress{}
	}
	if b.byTask[key] == nil {
		b.byTask[key] = &progress{
			created: map[string]types.UID{}, refused: map[string]*taskstatus.Wait{}, done: sets.New[completedAction](),
		}
	}
	return b.byTask[key]
}

func (b *progressByTask) forget(key cache.Key) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	delete(b.byTask, key)
}
