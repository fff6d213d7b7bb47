// Package chaos runs a stream of tasks through two replicas while it breaks
// things, under an independent watcher. docs/guarantees.md gives the method.
package chaos

import (
	"cmp"
	"context"
	"flag"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"golang.org/x/sync/errgroup"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/log"
)

var (
	seed   = flag.Uint64("seed", 1, "seed of the workload and the faults")
	soak   = flag.Bool("soak", false, "run longer rounds, until -faults faults have taken effect")
	faults = flag.Int("faults", 500, "how many faults -soak injects at least")
)

type roundLength struct {
	// outageDecks is how often each outage comes.
	outageDecks int
	// tail is how long the other faults go on after the last outage. A leak shows
	// only in a process that is left to live.
	tail time.Duration
}

var (
	shortRound = roundLength{1, 10 * time.Second}
	longRound  = roundLength{3, 45 * time.Second}
)

func TestMain(m *testing.M) {
	// Clients would report every connection that is broken on purpose.
	log.SetLogger(logr.Discard())
	klog.SetLogger(logr.Discard())
	os.Exit(m.Run())
}

func TestGuaranteesHoldUnderFaults(t *testing.T) {
	length, least := shortRound, 1
	if *soak {
		length, least = longRound, *faults
	}
	ctx, c := startCluster(t, "")
	d, started := newDice(*seed), time.Now()
	err := c.warmUp(ctx)
	for round := 1; err == nil && c.faultCount() < least; round++ {
		err = c.round(ctx, d, length)
		t.Logf("round %d ended after %s, at %d faults", round, time.Since(started).Round(time.Second), c.faultCount())
	}
	t.Logf("seed %d: %s", *seed, c.summary())
	if err := cmp.Or(context.Cause(ctx), err); err != nil {
		t.Fatalf("%v\n%s", err, c.evidence())
	}
}

// round plays the decks of faults side by side, and then lets the cluster settle.
func (c *cluster) round(ctx context.Context, d dice, length roundLength) error {
	timeUp, faultsOver := make(chan struct{}), make(chan struct{})
	var workload sync.WaitGroup
	for _, stream := range []func(context.Context, dice, <-chan struct{}){c.streamTasks, c.streamPods} {
		d := d.fork()
		workload.Go(func() { stream(ctx, d, faultsOver) })
	}
	players, playing := errgroup.WithContext(ctx)
	for _, deck := range [][]fault{networkFaults, clusterFaults} {
		d := d.fork()
		players.Go(func() error { return c.playUntil(playing, d, deck, timeUp) })
	}
	players.Go(func() error {
		defer close(timeUp)
		for range length.outageDecks {
			if err := c.play(playing, d, outages, nil); err != nil {
				return err
			}
		}
		sleep(playing, length.tail)
		return nil
	})
	err := players.Wait()
	close(faultsOver)
	workload.Wait()
	if err != nil {
		return err
	}
	return c.settle(ctx)
}

// playUntil plays a deck once in full, and then over again until stop is closed.
func (c *cluster) playUntil(ctx context.Context, d dice, deck []fault, stop <-chan struct{}) error {
	err := c.play(ctx, d, deck, nil)
	for err == nil && tick(ctx, stop, time.Millisecond) {
		err = c.play(ctx, d, deck, stop)
	}
	return err
}

func (c *cluster) play(ctx context.Context, d dice, deck []fault, stop <-chan struct{}) error {
	for _, f := range shuffled(d, deck) {
		if !tick(ctx, stop, d.between(200*time.Millisecond, time.Second)) {
			break
		}
		if err := c.inject(ctx, d.fork(), f); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}
