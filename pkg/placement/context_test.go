package placement_test

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"time"

	"splittable.dev/splittable/pkg/placement"
)

// countdown is a context that ends after it has been asked a number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

// withEligibility keeps each item to a random two thirds of the bins.
func withEligibility(p placement.Problem) placement.Problem {
	rng := seeded(2)
	for i := range p.Items {
		p.Items[i].Eligible = someBins(rng, len(p.Bins))
	}
	return p
}

func TestPlaceContextStopsInEveryStage(t *testing.T) {
	for name, p := range map[string]placement.Problem{
		"plain":       planted(seeded(1), 20, 4),
		"exact":       sized([]int64{14, 14, 13, 9}, []int64{12, 11, 8, 6, 5, 4, 4}),
		"constrained": everyday(plainProblem(seeded(1), shape{10, 100, 64, 95, zipf})),
		"shortlist":   everyday(plainProblem(seeded(1), shape{10, 1100, 64, 90, zipf})),
		"flow":        withEligibility(plainProblem(seeded(1), shape{10, 60, 1000, 100, skewed})),
		"tight":       builtToFit(seeded(1), 10, 40, 2),
	} {
		for _, s := range placement.Strategies() {
			o := placement.Options{Strategy: s, Budget: 100_000}
			want, wantErr := placement.Place(p, o)
			for checks := 0; ; checks += 1 + checks/8 {
				ctx := &countdown{t.Context(), checks}
				got, err := placement.PlaceContext(ctx, p, o)
				if ctx.left >= 0 {
					if !reflect.DeepEqual(got, want) || (err == nil) != (wantErr == nil) {
						t.Errorf("%s, %s: a context changed the result from %v, %v to %v, %v", name, s, want, wantErr, got, err)
					}
					if checks < len(p.Items) {
						t.Errorf("%s, %s: the context was checked only %d times", name, s, checks)
					}
					break
				}
				if !errors.Is(err, context.DeadlineExceeded) || got.Pieces != nil {
					t.Fatalf("%s, %s, after %d checks: got %v, %v, want only the context's error", name, s, checks, got, err)
				}
				// Each stage that is under way or still to come notices once, and a recursive one at each level.
				if -ctx.left > 100 {
					t.Fatalf("%s, %s, after %d checks: the search went on for %d more", name, s, checks, -ctx.left)
				}
			}
		}
	}
}

// BenchmarkCancel reports the longest wait for PlaceContext to return after its
// context has ended, at moments spread over a large search.
func BenchmarkCancel(b *testing.B) {
	p := everyday(paperSized(10, 90))
	var longest time.Duration
	for b.Loop() {
		for timeout := time.Millisecond; timeout < 2*time.Second; timeout += timeout / 2 {
			ctx, cancel := context.WithTimeout(b.Context(), timeout)
			deadline, _ := ctx.Deadline()
			if _, err := placement.PlaceContext(ctx, p, placement.Options{}); err != nil {
				longest = max(longest, time.Since(deadline))
			}
			cancel()
		}
	}
	b.ReportMetric(float64(longest)/float64(time.Millisecond), "ms-to-stop")
}
