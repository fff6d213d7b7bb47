package main

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

// Most of a large heap is the cache, which stays, so Go's default of 100 percent would
// nearly double the controller's memory. The heap may instead grow by garbageBytes between
// collections. The lower bound keeps their cost in proportion, however large the cluster.
const (
	garbageBytes                  = 40 << 20
	leastGCPercent, mostGCPercent = 25, 100
)

// limitGarbage fits the garbage collector's setting to the heap until the context ends.
func limitGarbage(ctx context.Context) {
	live, current := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, mostGCPercent
	wait.UntilWithContext(ctx, func(context.Context) {
		metrics.Read(live)
		if wanted := gcPercent(live[0].Value.Uint64()); wanted != current {
			current = wanted
			debug.SetGCPercent(wanted)
		}
	}, time.Second)
}

func gcPercent(liveBytes uint64) int {
	return int(min(max(100*garbageBytes/max(liveBytes, 1), leastGCPercent), mostGCPercent))
}
