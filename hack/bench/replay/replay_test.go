package replay

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/pkg/placement"
)

// Two nodes of 12 cores hold 24 cores of shards, but only two pods of 8.
func TestSimulateAgainstFiguresWorkedByHand(t *testing.T) {
	cluster := workload.Cluster{{Name: "a", Size: workload.Cores(12)}, {Name: "b", Size: workload.Cores(12)}}
	arrivals := []arrival{
		{at: 0, cores: 14, runTime: 16 * time.Minute},
		{at: 10 * time.Minute, cores: 8, runTime: time.Minute},
		{at: 20 * time.Minute, cores: 8, runTime: time.Minute},
	}
	shards := Summary{Max: 2, P99: 2, Mean: 4.0 / 3}
	for policy, want := range map[Policy]Result{
		// Utilisation is over minutes 2 to 20.
		{"auto", placement.Auto, 0}: {Shards: shards, Utilisation: (14*14 + 8) / (24 * 18.0)},
		// The first task becomes 16 cores for 14 minutes, and the second waits for it.
		{"8-core pods", placement.Auto, 8}: {Shards: shards, WaitMinutes: Summary{Max: 4, P99: 4, Mean: 4.0 / 3}, Utilisation: (16*12 + 8) / (24 * 18.0)},
	} {
		got, err := simulate(t.Context(), cluster, arrivals, policy)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-9)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", policy.Name, diff)
		}
	}
}
