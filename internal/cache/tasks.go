package cache

import (
	"errors"
	"maps"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/resourceversion"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// Proposal is a plan that is not known to be in its task's status yet.
type Proposal interface {
	// AppliesTo reports whether the plan can still be written to this version of the task.
	AppliesTo(*v1alpha1.SplittableTask) bool
	// Apply writes the plan into the task's status.
	Apply(task *v1alpha1.SplittableTask, now time.Time)
}

// Entry is the newest known version of a task.
type Entry struct {
	Task *v1alpha1.SplittableTask
	// Proposal may be nil. Its capacity is reserved already.
	Proposal Proposal
}

type taskEntry struct {
	Entry
	// planned is Task with the proposal applied.
	planned *v1alpha1.SplittableTask
	// arrival orders tasks that were created in the same second.
	arrival uint64
	// gonePods has the last state of the deleted pods that status still names, by name.
	gonePods map[string]*corev1.Pod
}

// Task looks a task up. The entry's Task is nil if it is unknown.
func (c *Cache) Task(key Key) Entry {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	if entry := c.tasks[key]; entry != nil {
		return entry.Entry
	}
	return Entry{}
}

// Tasks returns every known task, as it is stored.
func (c *Cache) Tasks() []*v1alpha1.SplittableTask {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	tasks := make([]*v1alpha1.SplittableTask, 0, len(c.tasks))
	for _, entry := range c.tasks {
		tasks = append(tasks, entry.Task)
	}
	return tasks
}

// SetTask takes in a task from the watch.
func (c *Cache) SetTask(task *v1alpha1.SplittableTask) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	key := KeyOf(task)
	if c.tasks[key] == nil {
		c.arrivals++
		c.tasks[key] = &taskEntry{arrival: c.arrivals, gonePods: map[string]*corev1.Pod{}}
	}
	if c.update(c.tasks[key], task) {
		c.notify(func(l Listener) { l.TaskWatched(key, task) })
	}
}

// DeleteTask takes in a deletion from the watch.
func (c *Cache) DeleteTask(task *v1alpha1.SplittableTask) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	delete(c.tasks, KeyOf(task))
	c.Ledger.SetReservations(task.UID, nil)
	c.notify(func(l Listener) {
		l.TaskDeleted(task)
		l.TaskWatched(KeyOf(task), nil)
	})
	if hasShards(task) {
		c.notify(Listener.ShardsChanged)
	}
}

// ObserveTask takes in a task that a write returned, without waiting for the
// watch. An unknown task is ignored, since the watch may have shown it deleted.
func (c *Cache) ObserveTask(task *v1alpha1.SplittableTask) {
	task = c.compactTask(task)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if entry := c.tasks[KeyOf(task)]; entry != nil {
		c.update(entry, task)
	}
}

// compactTask returns what to keep of a task that was just decoded. The informer, the cache and a
// profile can each hold another version of a task, so all versions share one copy of an unchanged spec.
func (c *Cache) compactTask(task *v1alpha1.SplittableTask) *v1alpha1.SplittableTask {
	known := c.Task(KeyOf(task)).Task
	if known != nil && known.ResourceVersion == task.ResourceVersion {
		return known
	}
	compact := *task
	compact.ManagedFields = nil
	if known != nil && known.Generation == task.Generation {
		compact.Spec = known.Spec
	}
	return &compact
}

// update stores the task, unless the entry has that version or a later one.
func (c *Cache) update(entry *taskEntry, task *v1alpha1.SplittableTask) (stored bool) {
	earlier := entry.Task
	if earlier != nil && !newer(task.ResourceVersion, earlier.ResourceVersion) {
		return false
	}
	entry.Task = task
	if entry.Proposal != nil && !entry.Proposal.AppliesTo(task) {
		entry.Proposal = nil
	}
	maps.DeleteFunc(entry.gonePods, func(_ string, pod *corev1.Pod) bool { return !namesPod(task, pod) })
	c.reserve(entry)
	if hasShards(earlier) || hasShards(task) {
		c.notify(Listener.ShardsChanged)
	}
	return true
}

// The errors of [Cache.Propose].
var (
	ErrTaskChanged  = errors.New("the task has changed since the plan was made")
	ErrCapacityGone = errors.New("the plan's nodes no longer have the capacity")
)

// Propose reserves a plan's capacity until the task's status shows the plan, or
// shows that it can no longer be written.
//
// In the same step it checks that the plan's nodes are still eligible and still
// have that capacity free. A nil eligibility skips the check.
func (c *Cache) Propose(key Key, plan Proposal, eligibility *capacity.Eligibility) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	entry := c.tasks[key]
	if entry == nil || !plan.AppliesTo(entry.Task) {
		return ErrTaskChanged
	}
	planned := withPlan(entry.Task, plan)
	if reservations := c.rules.Reservations(planned); eligibility == nil {
		c.Ledger.SetReservations(key.UID, reservations)
	} else if !c.Ledger.TrySetReservations(key.UID, reservations, *eligibility) {
		return ErrCapacityGone
	}
	entry.Proposal, entry.planned = plan, planned
	c.notify(func(l Listener) { l.TaskChanged(planned) })
	return nil
}

// Withdraw drops the task's proposal, if it has one, and frees its capacity.
func (c *Cache) Withdraw(key Key) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if entry := c.tasks[key]; entry != nil && entry.Proposal != nil {
		entry.Proposal = nil
		c.reserve(entry)
	}
}

// reserve brings the ledger and the listeners in line with the entry's task and proposal.
func (c *Cache) reserve(entry *taskEntry) {
	entry.planned = withPlan(entry.Task, entry.Proposal)
	var reservations []capacity.Reservation
	if entry.Task.DeletionTimestamp == nil {
		reservations = c.rules.Reservations(entry.planned)
	}
	c.Ledger.SetReservations(entry.Task.UID, reservations)
	c.notify(func(l Listener) { l.TaskChanged(entry.planned) })
}

// withPlan copies only the status, since the template may be large.
func withPlan(task *v1alpha1.SplittableTask, plan Proposal) *v1alpha1.SplittableTask {
	if plan == nil {
		return task
	}
	planned := *task
	planned.Status = *task.Status.DeepCopy()
	plan.Apply(&planned, time.Now())
	return &planned
}

func hasShards(task *v1alpha1.SplittableTask) bool { return task != nil && len(task.Status.Shards) > 0 }

// newer reports whether a is a later resource version than b. If they cannot be
// compared, a is taken to be.
func newer(a, b string) bool {
	order, err := resourceversion.CompareResourceVersion(a, b)
	return err != nil || order > 0
}
