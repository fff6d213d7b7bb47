package main

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestSystemFitsExactly(t *testing.T) {
	items, bins := system(rand.New(rand.NewPCG(1, 0)))
	var spare int64
	for _, size := range bins {
		spare += size
	}
	for _, size := range items {
		spare -= size
	}
	if spare != 0 || slices.Min(items) < 1 || slices.Max(bins) > largestBin {
		t.Errorf("spare room %d, smallest item %d, largest bin %d", spare, slices.Min(items), slices.Max(bins))
	}
}

func TestCanonicalMost(t *testing.T) {
	// 7 takes 5 and 2 of 4; 5 takes the other 2 and the three bins of 1.
	if got := canonicalMost([]int64{5, 7}, []int64{1, 4, 1, 5, 1}); got != 4 {
		t.Errorf("got %d, want 4", got)
	}
}

func TestReportPutsOurTableBesideThePapers(t *testing.T) {
	tallies, err := experiment(1, 1)
	if err != nil {
		t.Fatal(err)
	}
	got := strings.Join(strings.Fields(report(tallies, 1, 1)), " ")
	for _, want := range []string{
		"Table 1 within tau+2 0.2% 7.5% 25.3% 0.0% needs splicing 0.0% 0.0% 67.0% 0.0% cross-splice",
		"needs splicing 0.0% 0.0% 100.0% 0.0% window",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from %q", want, got)
		}
	}
}

func TestRunRefusesBadArguments(t *testing.T) {
	if run(0, 1, nil) == nil || run(1, 1, []string{"extra"}) == nil {
		t.Error("bad arguments were accepted")
	}
}
