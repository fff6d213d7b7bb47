// Package reconciler moves each task on. It writes the task's status, with the
// scheduling loop's proposal if there is one, and then creates, ungates and
// deletes the task's pods. Nothing else writes them.
package reconciler

import (
	"context"
	"time"

	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/events"
	"k8s.io/client-go/util/flowcontrol"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/constraints/gate"
	"splittable.dev/splittable/internal/controller/metrics"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/integration/kueue/kueueclient"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/queue"
	"splittable.dev/splittable/internal/taskstatus"
)

// Name is the reconciler's name in logs and metrics.
const Name = "splittabletask"

const (
	// workers is how many tasks are reconciled at once, and workersPerNamespace how
	// many of one namespace. A webhook that hangs in one leaves workers for the others.
	workers             = 64
	workersPerNamespace = 8
	// writesPerTask is how many pods of one task are written at once.
	writesPerTask = 8
	// maxRetryDelay bounds how long a task lags once an outage is over.
	firstRetryDelay, maxRetryDelay = 20 * time.Millisecond, 10 * time.Second
)

// Pod events gather for mergeWindow, so that one status write reports many. The
// window grows with the task, because each write stores every shard.
const (
	mergeWindow         = 200 * time.Millisecond
	mergeWindowPerShard = time.Millisecond
)

// Tasks whose gates can lift go first, so that a large batch starts task by task.
// Then come the others that have a plan, and last the tasks that wait for one.
const (
	priorityUngate  = 1
	priorityPlanned = 0
	priorityWaiting = -1
)

// Clients reach the API server without a cache.
type Clients struct {
	Tasks  client.Client
	Core   kubernetes.Interface
	Events events.EventRecorder
	// Kueue is nil if that integration is off.
	Kueue *kueueclient.Client
}

// Config is what a [Reconciler] needs.
type Config struct {
	Lifecycle lifecycle.Config
	ScaleUp   autoscaler.Options
	// SchedulerName is set on shard pods, unless it is empty.
	SchedulerName string
	// ProtectFromScaleDown annotates shard pods so that autoscalers do not remove their nodes.
	ProtectFromScaleDown bool

	Clients Clients
	Cache   *cache.Cache
	Queue   *queue.Queue
	Metrics *metrics.Metrics
}

// Reconciler works on each task in one goroutine at a time.
type Reconciler struct {
	Config
	work    *fairQueue
	history progressByTask
	gates   gate.Keeper
	// eventLists limits the rate at which pods' events are listed.
	eventLists flowcontrol.PassiveRateLimiter

	preemptions preemptions
	answers     answersByNamespace
}

// New returns a reconciler, which collects work from the cache until it is run.
func New(config Config) *Reconciler {
	work := priorityqueue.New(Name, func(options *priorityqueue.Opts[cache.Key]) {
		options.RateLimiter = workqueue.NewTypedItemExponentialFailureRateLimiter[cache.Key](firstRetryDelay, maxRetryDelay)
	})
	r := &Reconciler{Config: config, work: newFairQueue(work, workersPerNamespace)}
	r.eventLists = flowcontrol.NewTokenBucketPassiveRateLimiter(eventListsPerSecond, eventListsBurst)
	config.Cache.Listen(listener{reconciler: r})
	return r
}

// Run reconciles until the context ends.
func (r *Reconciler) Run(ctx context.Context) error {
	runner, err := controller.NewTypedUnmanaged(Name, controller.TypedOptions[cache.Key]{
		Reconciler: r, MaxConcurrentReconciles: workers, Logger: log.FromContext(ctx),
		NewQueue: func(string, workqueue.TypedRateLimiter[cache.Key]) workqueue.TypedRateLimitingInterface[cache.Key] {
			return r.work
		},
	})
	if err != nil {
		return err
	}
	return runner.Start(ctx)
}

// WritePlan asks for the task's proposal to be stored.
func (r *Reconciler) WritePlan(key cache.Key) { r.enqueue(key, priorityPlanned, 0) }

// WriteReason asks for the task's reason to wait to be stored.
func (r *Reconciler) WriteReason(key cache.Key) { r.enqueue(key, priorityWaiting, 0) }

func (r *Reconciler) enqueue(key cache.Key, priority int, after time.Duration) {
	r.work.AddWithOpts(priorityqueue.AddOpts{Priority: &priority, After: after}, key)
}

// listener turns the cache's changes into work.
type listener struct {
	cache.NopListener
	reconciler *Reconciler
}

func (l listener) TaskWatched(key cache.Key, task *v1alpha1.SplittableTask) {
	priority := priorityPlanned
	if task != nil && len(task.Status.Shards) == 0 && taskstatus.NeedsPlan(task) {
		priority = priorityWaiting
	}
	l.reconciler.enqueue(key, priority, 0)
}

func (l listener) PodsChanged(key cache.Key, task *v1alpha1.SplittableTask) {
	window := mergeWindow
	if task != nil {
		window += time.Duration(len(task.Status.Shards)) * mergeWindowPerShard
	}
	l.reconciler.enqueue(key, priorityPlanned, window)
}
