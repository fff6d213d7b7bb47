// Package simulation replays a trace of jobs on a cluster, through the
// controller's planner and queue. Its clock jumps from one event to the next, and
// planning and starting pods take no time. It does no I/O.
package simulation

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"splittable.dev/splittable/internal/simulation/trace"
)

// Simulation is a trace and the cluster to replay it on.
type Simulation struct {
	Cluster *Cluster
	// Jobs are ordered by submit time.
	Jobs []trace.Job
	// JobDone, unless it is nil, is called once for each job and policy, when the
	// job has started or is skipped. Calls may be concurrent.
	JobDone func()
}

// Run replays the jobs once under each policy, and returns the results in the same order.
func (s Simulation) Run(ctx context.Context, policies ...Policy) ([]*Result, error) {
	if s.JobDone == nil {
		s.JobDone = func() {}
	}
	results := make([]*Result, len(policies))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, policy := range policies {
		group.Go(func() (err error) {
			results[i], err = s.replay(ctx, policy)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}
