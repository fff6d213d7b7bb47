// Package chaos runs a stream of tasks through two replicas while it breaks
// things, under an independent watcher. docs/guarantees.md gives the method.
package chaos

import (
	"cmp"
	"context"
	"flag"
	"os"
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

func TestMain(m *testing.M) {
	// Clients would report every connection that is broken on purpose.
	log.SetLogger(logr.Discard())
	klog.SetLogger(logr.Discard())
	os.Exit(m.Run())
}

func TestGuaranteesHoldUnderFaults(t *testing.T) {
	decks, least := 1, 1
	if *soak {
		decks, least = 3, *faults
	}
	ctx, c := startCluster(t, "")
	d, started := newDice(*seed), time.Now()
	err := c.warmUp(ctx)
	for round := 1; err == nil && c.faultCount() < least; round++ {
		err = c.round(ctx, d, decks)
		t.Logf("round %d ended after %s, at %d faults", round, time.Since(started).Round(time.Second), c.faultCount())
	}
	t.Logf("seed %d: %s", *seed, c.summary())
	if err := cmp.Or(context.Cause(ctx), err); err != nil {
		t.Fatalf("%v\n%s", err, c.evidence())
	}
}

// round plays the outages' deck some times, with the other decks going round
// beside it, and then lets the cluster settle.
func (c *cluster) round(ctx context.Context, d dice, decks int) error {
	outagesOver, faultsOver := make(chan struct{}), make(chan struct{})
	var workload errgroup.Group
	for _, stream := range []func(context.Context, dice, <-chan struct{}){c.streamTasks, c.streamPods} {
		d := d.fork()
		workload.Go(func() error { stream(ctx, d, faultsOver); return nil })
	}
	players, playing := errgroup.WithContext(ctx)
	for _, deck := range [][]fault{networkFaults, clusterFaults} {
		d := d.fork()
		players.Go(func() error { return c.playBeside(playing, d, deck, outagesOver) })
	}
	players.Go(func() (err error) {
		defer close(outagesOver)
		for ; decks > 0 && err == nil; decks-- {
			err = c.play(playing, d, outages)
		}
		return err
	})
	err := players.Wait()
	close(faultsOver)
	if err := cmp.Or(err, workload.Wait()); err != nil {
		return err
	}
	return c.settle(ctx)
}

// playBeside repeats a deck until the outages are over. In a soak it then plays
// it twice more, since a leak shows only in a process that is left to live.
func (c *cluster) playBeside(ctx context.Context, d dice, deck []fault, outagesOver <-chan struct{}) error {
	more := 0
	if *soak {
		more = 2
	}
	for more >= 0 {
		if err := c.play(ctx, d, deck); err != nil {
			return err
		}
		select {
		case <-outagesOver:
			more--
		default:
		}
	}
	return nil
}

func (c *cluster) play(ctx context.Context, d dice, deck []fault) error {
	for _, f := range shuffled(d, deck) {
		sleep(ctx, d.between(200*time.Millisecond, time.Second))
		if err := c.inject(ctx, d.fork(), f); err != nil {
			return err
		}
	}
	return nil
}
