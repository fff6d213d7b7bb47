package scheduling

import (
	"context"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/queue"
)

// queueFeeder passes the cache's changes on to the queue.
type queueFeeder struct {
	cache.NopListener
	queue *queue.Queue
}

func (f queueFeeder) TaskChanged(task *v1alpha1.SplittableTask) { f.queue.Observe(task) }
func (f queueFeeder) TaskDeleted(task *v1alpha1.SplittableTask) { f.queue.Forget(task) }
func (f queueFeeder) ConstraintsChanged()                       { f.queue.Wake() }
func (f queueFeeder) NodeOpened()                               { f.queue.NodeOpened() }
func (f queueFeeder) LimitRangesChanged(namespace string)       { f.queue.LimitRangesChanged(namespace) }

// ShardsChanged starts a pass even if the ledger does not: a shard can come to
// wait, or cease to count towards a quota, with no change in free capacity.
func (f queueFeeder) ShardsChanged() { f.queue.Wake() }

func (f queueFeeder) QuotaChanged(namespace string, eased bool) {
	if eased {
		f.queue.QuotaEased(namespace)
	}
	f.queue.Wake()
}

// runDryRuns makes the dry runs that the queue asks for. It runs beside the
// passes, so that neither waits for the other.
func (l *Loop) runDryRuns(ctx context.Context) {
	runner := podcost.NewRunner(l.profiler.Profile, l.Clock)
	defer runner.Wait()
	for ctx.Err() == nil {
		due, next := l.Queue.DryRuns()
		for _, run := range due {
			runner.Submit(ctx, podcost.Request{
				Task:   run.Task,
				Wanted: func() bool { return l.Queue.Wants(run) },
				Slow:   func() { l.Queue.MarkSlow(run.Task.Namespace) },
				Done:   func(result podcost.Result) { l.record(run, result) },
			})
		}
		l.waitFor(ctx, next, l.Queue.DryRunsChanged(), nil)
	}
}

func (l *Loop) record(run queue.DryRun, result podcost.Result) {
	l.Queue.Record(run, result)
	// A task's Workload is made from its profile.
	if result.Err != nil || run.Task.Labels[v1alpha1.KueueQueueLabel] != "" {
		l.Writer.WriteReason(cache.KeyOf(run.Task))
	}
}
