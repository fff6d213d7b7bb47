package stubapi

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strconv"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/admission"
	"splittable.dev/splittable/internal/taskstatus"
)

// Tasks are the only objects that can change. Lists show them as they were at first, and watches bring every change.
type Tasks struct {
	// first starts with those that are running.
	first   []*v1alpha1.SplittableTask
	running int

	mutex   sync.Mutex
	latest  map[types.UID]*v1alpha1.SplittableTask
	changes []client.Object
	// changed is closed and replaced at each change.
	changed chan struct{}
}

// NewTasks generates running tasks, and new ones that will have to wait.
func NewTasks(nodes, running, waiting int) *Tasks {
	t := &Tasks{running: running, latest: map[types.UID]*v1alpha1.SplittableTask{}, changed: make(chan struct{})}
	for i := range running + waiting {
		generate := workload.WaitingTask
		if i < running {
			generate = workload.RunningTask
		}
		task := generate(i, nodes)
		task.ResourceVersion = resourceVersion
		t.first, t.latest[task.UID] = append(t.first, task), task
	}
	return t
}

// Count returns how many tasks say in their status that they run, and how many why they wait.
func (t *Tasks) Count() (running, explained int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, task := range t.latest {
		if task.Status.Phase == v1alpha1.PhaseRunning {
			running++
		} else if why := taskstatus.Unplanned(task); why != nil && foundByPlanning(why.Reason) {
			explained++
		}
	}
	return running, explained
}

// foundByPlanning leaves out reasons, such as a failed dry run, that would spare the controller its work.
func foundByPlanning(reason string) bool {
	return slices.Contains([]string{v1alpha1.ReasonInsufficientCapacity, v1alpha1.ReasonShardLimits}, reason)
}

func (t *Tasks) task(i int) client.Object { return t.first[i].DeepCopy() }

func (t *Tasks) shards() int { return t.running * workload.ShardsPerTask }

func (t *Tasks) shard(i int) client.Object {
	return workload.ShardPod(t.first[i/workload.ShardsPerTask], i%workload.ShardsPerTask)
}

// since returns the changes after the first so many, and a channel that is closed at the next.
func (t *Tasks) since(count int) ([]client.Object, <-chan struct{}) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.changes[count:], t.changed
}

func (t *Tasks) updateStatus(w http.ResponseWriter, r *http.Request) {
	var sent v1alpha1.SplittableTask
	if err := json.NewDecoder(r.Body).Decode(&sent); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	task := t.latest[sent.UID].DeepCopy()
	if task == nil || task.ResourceVersion != sent.ResourceVersion {
		http.Error(w, "the task has changed", http.StatusConflict)
		return
	}
	task.TypeMeta, task.Status, task.ResourceVersion = sent.TypeMeta, sent.Status, strconv.Itoa(len(t.changes)+2)
	t.latest[task.UID], t.changes = task, append(t.changes, task)
	close(t.changed)
	t.changed = make(chan struct{})
	document(task)(w, r)
}

// dryRun admits a pod, and refuses to store one.
func dryRun(w http.ResponseWriter, r *http.Request) {
	pod := &corev1.Pod{}
	body, err := io.ReadAll(r.Body)
	if err == nil {
		err = runtime.DecodeInto(codecs.UniversalDeserializer(), body, pod)
	}
	if err == nil {
		pod, err = new(admission.Policies).Admit(pod, func(string) {})
	}
	switch {
	case !r.URL.Query().Has("dryRun"):
		http.Error(w, "only dry runs are served", http.StatusMethodNotAllowed)
	case err != nil:
		http.Error(w, err.Error(), http.StatusBadRequest)
	default:
		pod.SetGroupVersionKind(corev1.SchemeGroupVersion.WithKind("Pod"))
		document(pod)(w, r)
	}
}

// acknowledge answers as if it had stored the object.
func acknowledge(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // The client has hung up.
	w.Header().Set("Content-Type", r.Header.Get("Content-Type"))
	_, _ = w.Write(body)
}
