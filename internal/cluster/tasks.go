package cluster

import (
	"maps"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/pkg/extender"
)

// Entry is the newest known version of a task.
type Entry struct {
	Task *v1alpha1.SplittableTask
	// Proposal is a plan that is not known to be in the task's status yet. Its
	// room is reserved already.
	Proposal *planner.Decision
	// Arrival orders tasks that were created in the same second.
	Arrival uint64
}

type taskEntry struct {
	Entry
	// gonePods holds the last state of those whose deletion the watch showed.
	gonePods map[types.UID]*corev1.Pod
}

// Task looks a task up. The entry's Task is nil if it is unknown.
func (m *Mirror) Task(key Key) Entry {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	if entry := m.tasks[key]; entry != nil {
		return entry.Entry
	}
	return Entry{}
}

// Tasks is every known task.
func (m *Mirror) Tasks() []*v1alpha1.SplittableTask {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	tasks := make([]*v1alpha1.SplittableTask, 0, len(m.tasks))
	for _, entry := range m.tasks {
		tasks = append(tasks, entry.Task)
	}
	return tasks
}

// Pods is the pods that claim to be the task's, and those known to be deleted.
// One that had ended before it was deleted is in both, for its outcome.
func (m *Mirror) Pods(key Key) (present map[types.UID]*corev1.Pod, gone sets.Set[types.UID]) {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	present, gone = make(map[types.UID]*corev1.Pod, len(m.pods[key])), sets.New[types.UID]()
	maps.Copy(present, m.pods[key])
	if entry := m.tasks[key]; entry != nil {
		for uid, pod := range entry.gonePods {
			gone.Insert(uid)
			if pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed {
				present[uid] = pod
			}
		}
	}
	return present, gone
}

// ObserveTask takes in a task that a write returned, without waiting for the
// watch. An unknown task is ignored, since the watch may have shown it deleted.
func (m *Mirror) ObserveTask(task *v1alpha1.SplittableTask) {
	task.ManagedFields = nil
	sharded := false
	listener := m.change(func() {
		if entry := m.tasks[KeyOf(task)]; entry != nil {
			_, sharded = m.update(entry, task)
		}
	})
	if sharded {
		listener.ShardsChanged()
	}
}

// Propose reserves a plan's room until the task's status shows the plan, or
// shows that it can no longer be written. It reports whether the plan still holds.
func (m *Mirror) Propose(key Key, plan planner.Decision) (holds bool) {
	m.change(func() {
		entry := m.tasks[key]
		if holds = entry != nil && plan.AppliesTo(entry.Task); holds {
			entry.Proposal = &plan
			m.reserve(entry)
		}
	})
	return holds
}

// Withdraw frees the room of a plan that the API server refused to store.
func (m *Mirror) Withdraw(key Key) {
	m.change(func() {
		if entry := m.tasks[key]; entry != nil {
			entry.Proposal = nil
			m.reserve(entry)
		}
	})
}

func (m *Mirror) addTask(task *v1alpha1.SplittableTask) {
	key, changed, sharded := KeyOf(task), false, false
	listener := m.change(func() {
		if m.tasks[key] == nil {
			m.arrivals++
			m.tasks[key] = &taskEntry{Entry: Entry{Arrival: m.arrivals}, gonePods: map[types.UID]*corev1.Pod{}}
		}
		changed, sharded = m.update(m.tasks[key], task)
	})
	if changed {
		listener.TaskChanged(key)
	}
	if sharded {
		listener.ShardsChanged()
	}
}

func (m *Mirror) deleteTask(task *v1alpha1.SplittableTask) {
	listener := m.change(func() {
		delete(m.tasks, KeyOf(task))
		m.Ledger.SetReservations(task.UID, nil)
	})
	listener.TaskChanged(KeyOf(task))
	if hasShards(task) {
		listener.ShardsChanged()
	}
}

func hasShards(task *v1alpha1.SplittableTask) bool { return task != nil && len(task.Status.Shards) > 0 }

// update reports whether the version is new, and if so whether it or the last has shards.
func (m *Mirror) update(entry *taskEntry, task *v1alpha1.SplittableTask) (changed, sharded bool) {
	if entry.Task != nil && !newer(task.ResourceVersion, entry.Task.ResourceVersion) {
		return false, false
	}
	sharded = hasShards(entry.Task) || hasShards(task)
	entry.Task = task
	if entry.Proposal != nil && !entry.Proposal.AppliesTo(task) {
		entry.Proposal = nil
	}
	if len(entry.gonePods) > 0 {
		named := sets.New[types.UID]()
		for _, shard := range task.Status.Shards {
			named.Insert(shard.PodUID)
		}
		maps.DeleteFunc(entry.gonePods, func(uid types.UID, _ *corev1.Pod) bool { return !named.Has(uid) })
	}
	m.reserve(entry)
	return true, sharded
}

// Planned is the task as it will be once its proposal is stored.
func (e Entry) Planned() *v1alpha1.SplittableTask {
	if e.Proposal == nil {
		return e.Task
	}
	task := e.Task.DeepCopy()
	e.Proposal.Apply(task, time.Now())
	return task
}

func (m *Mirror) reserve(entry *taskEntry) {
	if entry.Task.DeletionTimestamp != nil {
		m.Ledger.SetReservations(entry.Task.UID, nil)
		return
	}
	m.Ledger.SetReservations(entry.Task.UID, extender.Reservations(entry.Planned()))
}

// newer reports whether a is a later resource version than b. If they cannot be
// compared, a is taken to be.
func newer(a, b string) bool {
	order, err := resourceversion.CompareResourceVersion(a, b)
	return err != nil || order > 0
}
