package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	// patience is how long the cluster may take over anything, on a busy machine.
	patience = 3 * time.Minute
	// aimPatience is how long a fault waits for its moment before it is drawn anew.
	aimPatience = 10 * time.Second
)

// persist repeats an attempt until it succeeds, and else returns its last error.
func persist(ctx context.Context, attempt func() error) error {
	for deadline := time.Now().Add(patience); ; sleep(ctx, 200*time.Millisecond) {
		err := attempt()
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case time.Now().After(deadline):
			return fmt.Errorf("after %s: %w", patience, err)
		}
	}
}

// within reports whether a condition comes true in the given time.
func within(ctx context.Context, limit time.Duration, condition func() bool) bool {
	for deadline := time.Now().Add(limit); time.Now().Before(deadline) && ctx.Err() == nil; sleep(ctx, 100*time.Millisecond) {
		if condition() {
			return true
		}
	}
	return false
}

func sleep(ctx context.Context, length time.Duration) { tick(ctx, nil, length) }

// tick waits, and reports whether it was left to do so to the end.
func tick(ctx context.Context, stop <-chan struct{}, length time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-stop:
	case <-time.After(length):
		return true
	}
	return false
}

// dice belong to one goroutine, so that its draws do not depend on the others'.
type dice struct{ *rand.Rand }

func newDice(seed uint64) dice {
	return dice{rand.New(rand.NewPCG(seed, 0))}
}

func (d dice) fork() dice { return newDice(d.Uint64()) }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) between(least, most time.Duration) time.Duration {
	return (least + time.Duration(d.Int64N(int64(most-least)))).Round(time.Millisecond)
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func shuffled[T any](d dice, deck []T) []T {
	deck = slices.Clone(deck)
	d.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	return deck
}
