package reconciler

import (
	"maps"
	"slices"
	"sync"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/taskstatus"
)

// preemptions links each preemptor to the victims in its stored status, so that either
// can wake the other. A new leader rebuilds it as it reconciles the preemptors.
type preemptions struct {
	mutex   sync.Mutex
	victims map[cache.Key]sets.Set[types.UID]
}

// set returns the victims that are new.
func (p *preemptions) set(preemptor cache.Key, victims sets.Set[types.UID]) (added sets.Set[types.UID]) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	added = victims.Difference(p.victims[preemptor])
	if p.victims == nil {
		p.victims = map[cache.Key]sets.Set[types.UID]{}
	}
	if delete(p.victims, preemptor); len(victims) > 0 {
		p.victims[preemptor] = victims
	}
	return added
}

func (p *preemptions) preemptorsOf(victim types.UID) []cache.Key {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Keys(p.victims)), func(preemptor cache.Key) bool {
		return !p.victims[preemptor].Has(victim)
	})
}

// preemption says why the task must stop for another, or returns nil.
func (r *reconcileState) preemption() *taskstatus.Wait {
	for _, key := range r.preemptions.preemptorsOf(r.key.UID) {
		if preemptor := r.Cache.Task(key).Task; preemptor != nil {
			if why := lifecycle.Preemption(r.task, preemptor); why != nil {
				return why
			}
		}
	}
	return nil
}

// followVictims wakes the stored task's new victims, and returns those that have left their room.
func (r *reconcileState) followVictims() (stopped sets.Set[types.UID]) {
	victims := sets.New[types.UID]()
	for _, victim := range r.task.Status.Victims {
		victims.Insert(victim.UID)
	}
	// The link comes first, so that a victim that stops after this look wakes the task.
	added := r.preemptions.set(r.key, victims)
	if len(victims) == 0 {
		return nil
	}
	stopped, occupants := sets.New[types.UID](), r.Cache.Occupants(victims)
	for _, victim := range r.task.Status.Victims {
		key, occupies := occupants[victim.UID]
		if !occupies || hasLeft(r.Cache.Task(key), victim) {
			stopped.Insert(victim.UID)
		} else if added.Has(victim.UID) {
			r.enqueue(key, priorityPlanned, 0)
		}
	}
	return stopped
}

func hasLeft(entry cache.Entry, victim v1alpha1.Victim) bool {
	task := entry.Task
	if task == nil || task.DeletionTimestamp != nil {
		return false // Its pods are still there.
	}
	// A task can be chosen as a victim before its own plan is stored.
	aboutToStart := entry.Proposal != nil && task.Status.Preemptions < victim.Preemptions
	return !aboutToStart && lifecycle.HasLeft(task, victim)
}

// wakePreemptors is called after each reconcile of a task that may be a victim.
func (r *Reconciler) wakePreemptors(victim cache.Key) {
	for _, preemptor := range r.preemptions.preemptorsOf(victim.UID) {
		r.enqueue(preemptor, priorityPlanned, mergeWindow)
	}
}
