package main

import (
	"context"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"
)

func TestGarbageIsAFixedAmountWithinBounds(t *testing.T) {
	for live, want := range map[uint64]int{0: 100, 10 << 20: 100, 80 << 20: 50, 160 << 20: 25, 64 << 30: 25} {
		if got := gcPercent(live); got != want {
			t.Errorf("a heap of %d bytes may grow by %d%%, want %d%%", live, got, want)
		}
	}
}

func TestALargeHeapLowersTheSetting(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(mostGCPercent))
	heap := make([]byte, 5*garbageBytes)
	runtime.GC()
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go limitGarbage(ctx)
		synctest.Wait()
	})
	if got := debug.SetGCPercent(mostGCPercent); got != leastGCPercent {
		t.Errorf("the setting is %d", got)
	}
	runtime.KeepAlive(heap)
}
