package placement_test

import (
	"errors"
	"flag"
	"reflect"
	"testing"

	"splittable.dev/splittable/pkg/placement"
)

var rounds = flag.Int("rounds", 1, "multiplies the number of random problems")

// place fails the test unless the problem gets a valid placement.
func place(t testing.TB, p placement.Problem, o placement.Options) placement.Result {
	t.Helper()
	r, err := placement.Place(p, o)
	if err == nil {
		err = check(p, r)
	}
	if err != nil {
		t.Fatalf("%+v: %v\nproblem: %+v", o, err, p)
	}
	return r
}

func by(s placement.Strategy) placement.Options { return placement.Options{Strategy: s} }

// agreesWithBruteForce holds every strategy to the truth and auto to the optimum.
// It reports whether the problem is feasible.
func agreesWithBruteForce(t *testing.T, p placement.Problem) bool {
	t.Helper()
	most, count := bruteForce(p)
	for _, s := range placement.Strategies() {
		if most == 0 {
			if _, err := placement.Place(p, by(s)); !errors.Is(err, placement.ErrImpossible) {
				t.Fatalf("%s: got error %v, want a proof of impossibility\nproblem: %+v", s, err, p)
			}
			continue
		}
		r := place(t, p, by(s))
		if r.LowerBound > most || s == placement.Auto && (!r.Optimal || r.MaxPieces != most || total(r) != count) {
			t.Fatalf("%s: got %+v, the optimum is %d with %d in all\nproblem: %+v", s, r, most, count, p)
		}
	}
	switch r, err := placement.Place(p, placement.Options{Budget: 1}); {
	case err == nil && (check(p, r) != nil || r.LowerBound > most), errors.Is(err, placement.ErrImpossible) && most > 0:
		t.Fatalf("without a budget: got %+v, %v; the optimum is %d\nproblem: %+v", r, err, most, p)
	}
	return most > 0
}

func TestSmallPlainProblemsAreSolvedExactly(t *testing.T) {
	for seed := range 50 * *rounds {
		rng := seeded(seed)
		agreesWithBruteForce(t, plainProblem(rng, shape{2 + rng.IntN(3), 2 + rng.IntN(4), 9, 90 + 10*rng.Int64N(2), skewed}))
	}
}

func TestSmallConstrainedProblemsAreSolvedExactly(t *testing.T) {
	n, feasible := 1000**rounds, 0
	for seed := range n {
		if agreesWithBruteForce(t, constrainedProblem(seeded(seed))) {
			feasible++
		}
	}
	t.Logf("%d of %d problems are feasible", feasible, n)
	if feasible < n/5 || feasible > n*4/5 {
		t.Errorf("%d of %d problems are feasible: one outcome is hardly tested", feasible, n)
	}
}

func TestPlainGuarantees(t *testing.T) {
	for seed := range 400 * *rounds {
		rng := seeded(seed)
		p := plainProblem(rng, shape{1 + rng.IntN(30), 1 + rng.IntN(150), 2 + rng.Int64N(200), min(50+rng.Int64N(100), 100), zipf})
		if seed%2 == 0 {
			p = inMillicores(p)
		}
		bound, greedy := tau(p), place(t, p, by(placement.Greedy))
		for o, most := range map[placement.Options]int{
			by(placement.Window):      bound + 1,
			by(placement.CrossSplice): bound + 2,
			{Budget: 1}:               min(bound+1, greedy.MaxPieces),
			{Budget: 50_000}:          min(bound+1, greedy.MaxPieces),
		} {
			if r := place(t, p, o); r.MaxPieces > most || r.LowerBound < bound {
				t.Fatalf("%+v: maximum %d and bound %d, want at most %d and at least %d\nproblem: %+v", o, r.MaxPieces, r.LowerBound, most, bound, p)
			}
		}
	}
}

// fitsByHall reports whether every set of items fits the bins that it may use.
func fitsByHall(p placement.Problem) bool {
	for set := 1; set < 1<<len(p.Items); set++ {
		var spare int64
		counted := map[int]bool{}
		for i, it := range p.Items {
			if set>>i&1 == 0 {
				continue
			}
			spare -= it.Size
			for _, j := range it.Eligible {
				if !counted[j] {
					counted[j], spare = true, spare+p.Bins[j].Size
				}
			}
		}
		if spare < 0 {
			return false
		}
	}
	return true
}

func TestEligibilityAloneIsDecidedAtAnyBudget(t *testing.T) {
	for seed := range 300 * *rounds {
		rng := seeded(seed)
		p := plainProblem(rng, shape{2 + rng.IntN(5), 2 + rng.IntN(60), 1000, 100, skewed})
		for i := range p.Items {
			p.Items[i].Eligible = someBins(rng, len(p.Bins))
		}
		fits := fitsByHall(p)
		for _, s := range placement.Strategies() {
			o := placement.Options{Strategy: s, Budget: 1}
			if fits {
				place(t, p, o)
			} else if _, err := placement.Place(p, o); !errors.Is(err, placement.ErrImpossible) {
				t.Fatalf("%s: got error %v, want a proof of impossibility\nproblem: %+v", s, err, p)
			}
		}
	}
}

func TestNestedStepsFillTheBinsAtAnyBudget(t *testing.T) {
	for seed := range 100 * *rounds {
		rng := seeded(seed)
		p := placement.Problem{Bins: make([]placement.Bin, 20)}
		for range 8 {
			it := placement.Item{Step: []int64{10, 100, 1000}[rng.IntN(3)]}
			for range 5 {
				piece := it.Step * (1 + rng.Int64N(8000/it.Step))
				it.Size += piece
				p.Bins[rng.IntN(len(p.Bins))].Size += piece
			}
			p.Items = append(p.Items, it)
		}
		place(t, p, placement.Options{Budget: 1})
	}
}

// TestLargerConstrainedProblems mixes every constraint beyond the reach of the
// exact search, where local search does the work.
func TestLargerConstrainedProblems(t *testing.T) {
	placed := 0
	for seed := range 60 * *rounds {
		rng := seeded(seed)
		var p placement.Problem
		for len(p.Bins) < 60 {
			p.Bins = append(p.Bins, constrainedProblem(rng).Bins...)
		}
		for n := 30 + rng.IntN(30); len(p.Items) < n; {
			it := constrainedItem(rng, len(p.Bins))
			if _, err := placement.Place(placement.Problem{Items: []placement.Item{it}, Bins: p.Bins}, placement.Options{}); err == nil {
				p.Items = append(p.Items, it)
			}
		}
		greedy, err := placement.Place(p, placement.Options{Strategy: placement.Greedy, Budget: 1})
		if err != nil {
			continue
		}
		placed++
		if r := place(t, p, placement.Options{Budget: 200_000}); r.MaxPieces > greedy.MaxPieces || greedy.LowerBound > r.MaxPieces {
			t.Fatalf("auto gives %+v, greedy %+v\nproblem: %+v", r, greedy, p)
		}
	}
	if placed < 20**rounds {
		t.Errorf("only %d problems were placed", placed)
	}
}

func TestAutoFindsPlantedOptima(t *testing.T) {
	for seed := range 6 {
		count := 5 + 3*seed
		if r := place(t, planted(seeded(seed), 20, count), placement.Options{}); r.MaxPieces != count {
			t.Errorf("got a maximum of %d, planted %d", r.MaxPieces, count)
		}
	}
}

func TestAutoBalancesEverydayConstraints(t *testing.T) {
	for seed := range 4 {
		p := everyday(plainProblem(seeded(seed), shape{20, 300, 96, 90, zipf}))
		r, greedy := place(t, p, placement.Options{}), place(t, p, by(placement.Greedy))
		if r.MaxPieces > r.LowerBound+1 || total(r)*100 > total(greedy)*105 {
			t.Errorf("maximum %d, bound %d, %d pieces; greedy has maximum %d, %d pieces",
				r.MaxPieces, r.LowerBound, total(r), greedy.MaxPieces, total(greedy))
		}
	}
}

func TestAutoFillsSizeAndMemoryAtOnce(t *testing.T) {
	for _, spare := range []int64{-1, 5, 2, 1} {
		for seed := range 3 * *rounds {
			p, known := aroundPlan(seeded(seed), 10, 40, spare)
			if r := place(t, p, placement.Options{Budget: 1_000_000}); r.MaxPieces > known+2 {
				t.Errorf("%d%% spare, seed %d: got a maximum of %d, and %d is possible", spare, seed, r.MaxPieces, known)
			}
		}
	}
	for seed := range 3 * *rounds {
		place(t, builtToFit(seeded(seed), 10, 40, 2), placement.Options{Budget: 1_000_000})
	}
}

func TestPlaceIsDeterministicAndLeavesItsInputAlone(t *testing.T) {
	for _, dress := range []func(placement.Problem) placement.Problem{inMillicores, everyday} {
		build := func() placement.Problem { return dress(plainProblem(seeded(1), shape{10, 100, 64, 95, zipf})) }
		for _, s := range placement.Strategies() {
			p := build()
			if first, second := place(t, p, by(s)), place(t, p, by(s)); !reflect.DeepEqual(first, second) {
				t.Errorf("%s: got %v, then %v", s, first, second)
			}
			if !reflect.DeepEqual(p, build()) {
				t.Errorf("%s changed the problem", s)
			}
		}
	}
}
