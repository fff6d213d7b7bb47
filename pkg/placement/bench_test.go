package placement_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"splittable.dev/splittable/pkg/placement"
)

// paperSized is the paper's experiment, times scale.
func paperSized(scale int, percent int64) placement.Problem {
	return plainProblem(seeded(1), shape{100 * scale, 6000 * scale, 50, percent, zipf})
}

// sortInput is the yardstick: what any algorithm that sorts must first do.
func sortInput(p placement.Problem) {
	items, bins := slices.Clone(p.Items), slices.Clone(p.Bins)
	slices.SortFunc(items, func(a, b placement.Item) int { return cmp.Compare(b.Size, a.Size) })
	slices.SortFunc(bins, func(a, b placement.Bin) int { return cmp.Compare(b.Size, a.Size) })
}

// BenchmarkWindowRatios fails if window costs over 3 times the sort, or over 15
// times as much at ten times the size. It compares the fastest of interleaved
// runs, which a busy machine disturbs least.
func BenchmarkWindowRatios(b *testing.B) {
	small, large := paperSized(1, 100), paperSized(10, 100)
	jobs := []func(){
		func() { sortInput(small) },
		func() { mustPlace(b, small, placement.Window) },
		func() { sortInput(large) },
		func() { mustPlace(b, large, placement.Window) },
	}
	fastest := slices.Repeat([]time.Duration{time.Hour}, len(jobs))
	for b.Loop() {
		for k, job := range slices.Repeat(jobs, 10) {
			start := time.Now()
			job()
			fastest[k%len(jobs)] = min(fastest[k%len(jobs)], time.Since(start))
		}
	}
	for _, r := range []struct {
		unit     string
		of, to   int
		accepted float64
	}{{"x-sort", 1, 0, 3}, {"x-sort-at-10x", 3, 2, 3}, {"x-growth", 3, 1, 15}} {
		ratio := float64(fastest[r.of]) / float64(fastest[r.to])
		if b.ReportMetric(ratio, r.unit); ratio > r.accepted {
			b.Errorf("%s is %.1f, above %v", r.unit, ratio, r.accepted)
		}
	}
}

func mustPlace(b *testing.B, p placement.Problem, s placement.Strategy) placement.Result {
	r, err := placement.Place(p, by(s))
	if err != nil {
		b.Fatal(err)
	}
	return r
}

func benchmark(b *testing.B, p placement.Problem, s placement.Strategy) {
	b.Run(fmt.Sprintf("%s/%dx%d", s, len(p.Items), len(p.Bins)), func(b *testing.B) {
		b.ReportAllocs()
		var r placement.Result
		for b.Loop() {
			r = mustPlace(b, p, s)
		}
		b.ReportMetric(float64(r.MaxPieces), "max")
		b.ReportMetric(float64(r.LowerBound), "bound")
	})
}

func BenchmarkPlain(b *testing.B) {
	for _, scale := range []int{1, 10} {
		for _, s := range placement.Strategies() {
			benchmark(b, paperSized(scale, 100), s)
		}
	}
}

func BenchmarkEveryday(b *testing.B) {
	p := everyday(paperSized(1, 90))
	benchmark(b, p, placement.Auto)
	benchmark(b, p, placement.Greedy)
	benchmark(b, everyday(paperSized(10, 90)), placement.Auto)
	p.Items = p.Items[:1]
	benchmark(b, p, placement.Auto)
}

// BenchmarkMisses reports how often auto finds no placement for 10 items that
// are known to fit 40 bins, with both size and memory nearly used up.
func BenchmarkMisses(b *testing.B) {
	for _, spare := range []int64{0, 1, 2, 5, 10} {
		b.Run(fmt.Sprintf("%d%%-spare", spare), func(b *testing.B) {
			seed, missed := 0, 0
			for b.Loop() {
				if seed++; misses(b, builtToFit(seeded(seed), 10, 40, spare)) {
					missed++
				}
			}
			b.ReportMetric(float64(100*missed)/float64(seed), "%missed")
		})
	}
}

func misses(b *testing.B, p placement.Problem) bool {
	_, err := placement.Place(p, placement.Options{})
	if err != nil && !errors.Is(err, placement.ErrNotFound) {
		b.Fatal(err)
	}
	return err != nil
}

// BenchmarkQuality reports how often auto proves its maximum optimal, and how its
// plans compare with greedy's. Each iteration is another seeded problem.
func BenchmarkQuality(b *testing.B) {
	loaded := func(percent int64) func(int) placement.Problem {
		return func(seed int) placement.Problem {
			return plainProblem(seeded(seed), shape{30, 400, 96, percent, skewed})
		}
	}
	for _, family := range []struct {
		name string
		draw func(seed int) placement.Problem
	}{
		{"70%-full", loaded(70)},
		{"100%-full", loaded(100)},
		{"planted", func(seed int) placement.Problem { return planted(seeded(seed), 20, 2+seed%10) }},
		{"constrained", func(seed int) placement.Problem { return everyday(loaded(90)(seed)) }},
	} {
		b.Run(family.name, func(b *testing.B) {
			var seed, optimal, most, greedyMost, count, greedyCount int
			for b.Loop() {
				seed++
				p := family.draw(seed)
				auto, greedy := mustPlace(b, p, placement.Auto), mustPlace(b, p, placement.Greedy)
				if auto.Optimal {
					optimal++
				}
				most, greedyMost = most+auto.MaxPieces, greedyMost+greedy.MaxPieces
				count, greedyCount = count+total(auto), greedyCount+total(greedy)
			}
			b.ReportMetric(float64(100*optimal)/float64(seed), "%optimal")
			b.ReportMetric(float64(most)/float64(seed), "max")
			b.ReportMetric(float64(greedyMost)/float64(seed), "greedy-max")
			b.ReportMetric(float64(count)/float64(greedyCount), "x-greedy-pieces")
		})
	}
}
