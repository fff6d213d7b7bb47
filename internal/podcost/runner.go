package podcost

import (
	"context"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/clock"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	// A webhook applies to namespaces, so one that hangs must not use up the dry
	// runs of the others. maxActive counts only those that are not slow yet.
	maxPerNamespace = 8
	maxActive       = 32
	// SlowAfter is how long a dry run may take before it counts as slow. No webhook
	// has a shorter timeout, so one that hangs always makes its dry runs slow.
	SlowAfter = time.Second
)

// Request asks a [Runner] for one dry run. Its functions must not block.
type Request struct {
	Task *v1alpha1.SplittableTask
	// Wanted is asked just before the dry run starts, which it may call off.
	Wanted func() bool
	// Slow is called if the dry run is still under way after SlowAfter.
	Slow func()
	// Done gets the result.
	Done func(Result)
}

// Runner makes dry runs in the background. Those of one namespace start in the
// order in which they were asked for.
type Runner struct {
	profile func(context.Context, *v1alpha1.SplittableTask) Result
	clock   clock.Clock
	active  chan struct{}
	workers sync.WaitGroup

	mutex    sync.Mutex
	backlogs map[string]*backlog
}

// backlog is the requests of one namespace that have not started.
type backlog struct {
	order    []types.UID
	requests map[types.UID]Request
	workers  int
}

// NewRunner returns a runner that calls profile for each request.
func NewRunner(profile func(context.Context, *v1alpha1.SplittableTask) Result, clock clock.Clock) *Runner {
	return &Runner{
		profile: profile, clock: clock, active: make(chan struct{}, maxActive), backlogs: map[string]*backlog{},
	}
}

// Submit returns at once. The request replaces one for the same task that has not started.
func (r *Runner) Submit(ctx context.Context, request Request) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	namespace, uid := request.Task.Namespace, request.Task.UID
	b := r.backlogs[namespace]
	if b == nil {
		b = &backlog{requests: map[types.UID]Request{}}
		r.backlogs[namespace] = b
	}
	if _, queued := b.requests[uid]; !queued {
		b.order = append(b.order, uid)
	}
	b.requests[uid] = request
	if b.workers < maxPerNamespace {
		b.workers++
		r.workers.Go(func() {
			for request, more := r.next(namespace); more; request, more = r.next(namespace) {
				r.run(ctx, request)
			}
		})
	}
}

// Wait returns once no dry run is under way. Cancel Submit's context first.
func (r *Runner) Wait() { r.workers.Wait() }

// next gives a worker the namespace's oldest request, or retires the worker.
func (r *Runner) next(namespace string) (request Request, more bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	b := r.backlogs[namespace]
	if len(b.order) == 0 {
		if b.workers--; b.workers == 0 {
			delete(r.backlogs, namespace)
		}
		return Request{}, false
	}
	request = b.requests[b.order[0]]
	delete(b.requests, b.order[0])
	b.order = b.order[1:]
	return request, true
}

func (r *Runner) run(ctx context.Context, request Request) {
	r.active <- struct{}{}
	release := sync.OnceFunc(func() { <-r.active })
	defer release()
	if ctx.Err() != nil || !request.Wanted() {
		return
	}
	slow := r.clock.NewTimer(SlowAfter)
	defer slow.Stop()
	done := make(chan Result, 1)
	go func() { done <- r.profile(ctx, request.Task) }()
	select {
	case result := <-done:
		request.Done(result)
	case <-slow.C():
		release()
		request.Slow()
		request.Done(<-done)
	}
}
