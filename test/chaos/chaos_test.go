// Package chaos runs a stream of tasks through two replicas while it breaks
// things, under an independent watcher. docs/guarantees.md gives the method.
package chaos

import (
	"cmp"
	"context"
	"flag"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"golang.org/x/sync/errgroup"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/log"
)

var (
	seed      = flag.Uint64("seed", 1, "seed of the first setup's workload and faults; each further setup adds 1")
	soak      = flag.Bool("soak", false, "run longer rounds, until -faults faults have taken effect")
	faults    = flag.Int("faults", 1000, "how many faults -soak injects at least, in each setup")
	withKueue = flag.Bool("kueue", false, "also run the setup with Kueue, which must be built; -soak does too")
)

type roundLength struct {
	// outageDecks is how often each outage comes.
	outageDecks int
	// pause is the longest time between two outages.
	pause time.Duration
	// tail is how long the other faults go on after the last outage. A leak shows
	// only in a process that is left to live.
	tail time.Duration
}

var (
	shortRound = roundLength{1, 2 * time.Second, 10 * time.Second}
	longRound  = roundLength{2, 12 * time.Second, 45 * time.Second}
)

func TestMain(m *testing.M) {
	// Clients would report every connection that is broken on purpose.
	log.SetLogger(logr.Discard())
	klog.SetLogger(logr.Discard())
	os.Exit(m.Run())
}

func TestGuaranteesHoldUnderFaults(t *testing.T) {
	for i, s := range setups {
		t.Run(s.name, func(t *testing.T) {
			if s.kueue && !*withKueue && !*soak {
				t.Skip("`make test-kueue` runs this setup")
			}
			t.Parallel()
			run(t, s, *seed+uint64(i))
		})
	}
}

func run(t *testing.T, s setup, seed uint64) {
	length, least := shortRound, 1
	if *soak {
		length, least = longRound, *faults
	}
	ctx, c := startCluster(t, s, "")
	d, started := newDice(seed), time.Now()
	err := c.warmUp(ctx)
	for round := 1; err == nil && c.faultCount() < least; round++ {
		err = c.round(ctx, d, length)
		t.Logf("round %d ended after %s, at %d faults", round, time.Since(started).Round(time.Second), c.faultCount())
	}
	t.Logf("seed %d: %s", seed, c.summary())
	if err := cmp.Or(context.Cause(ctx), err); err != nil {
		t.Fatalf("%v\n%s", err, c.evidence())
	}
	if unused := c.watcher.Tally().Unused(s.kueue); *soak && len(unused) > 0 {
		t.Errorf("the run had no %s, so a check had nothing to judge", strings.Join(unused, ", "))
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
	for _, deck := range [][]fault{watchFaults, requestFaults, clusterFaults} {
		d := d.fork()
		players.Go(func() error { return c.playUntil(playing, d, deck, timeUp) })
	}
	players.Go(func() error {
		defer close(timeUp)
		decks := slices.Repeat([][]fault{outages}, length.outageDecks)
		if !c.isCurrent() {
			// Two outages give the released controller time to leave tasks in every state.
			decks = slices.Insert(decks, 0, outages[:2], []fault{upgradeFault})
		}
		for _, deck := range decks {
			for _, outage := range shuffled(d, deck) {
				if err := c.play(playing, d, []fault{outage}, nil); err != nil {
					return err
				}
				c.letWork(playing, length.pause)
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

// letWork waits until a few more tasks have succeeded. With outages back to back, there would seldom be a leader.
func (c *cluster) letWork(ctx context.Context, atMost time.Duration) {
	enough := c.watcher.Tally().Succeeded + 4
	within(ctx, atMost, func() bool { return c.watcher.Tally().Succeeded >= enough })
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
		if f.applies != nil && !f.applies(c) {
			continue
		}
		if !tick(ctx, stop, d.between(100*time.Millisecond, 700*time.Millisecond)) {
			break
		}
		if err := c.inject(ctx, d.fork(), f); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}
