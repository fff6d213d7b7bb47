package model

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestOffersSortIsStable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var scratch Offers
	for range 200 {
		offers, shift := make(Offers, rng.IntN(300)), rng.IntN(53)
		for k := range offers {
			offers[k] = Piece{k, rng.Int64N(1000) << shift}
		}
		want := slices.SortedStableFunc(slices.Values(offers), LargerFirst)
		if scratch = offers.Sort(scratch); !slices.Equal(offers, want) {
			t.Fatalf("got %v, want %v", offers, want)
		}
	}
}

func TestBudgetReservesSteps(t *testing.T) {
	b := NewBudget(t.Context(), 1000)
	release := b.Reserve(30)
	if b.Spend(700); !b.Exhausted() {
		t.Error("the reserved steps can be spent")
	}
	if release(); !b.Exceeds(299) || b.Exceeds(300) {
		t.Errorf("%d steps are left, want 300", b.steps)
	}
}

func TestCancelledBudgetIsExhausted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	b := NewBudget(ctx, 1000)
	if cancel(); !b.Exhausted() || !b.Uncounted().Cancelled() {
		t.Error("the search may go on")
	}
}
