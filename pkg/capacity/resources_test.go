package capacity

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func TestFromList(t *testing.T) {
	for text, want := range map[string]Resources{
		"": {},
		"cpu=2.5 memory=1Ki ephemeral-storage=3 pods=4": {MilliCPU: 2500, Memory: 1024, EphemeralStorage: 3, Pods: 4},
		"cpu=100u memory=1500m":                         {MilliCPU: 1, Memory: 2},
		"cpu=-1 memory=-1 example.com/gpu=0":            {},
		"cpu=1e16 memory=1e999999999 pods=100Ei":        {MilliCPU: math.MaxInt64, Memory: math.MaxInt64, Pods: math.MaxInt64},
		"cpu=9e15 memory=7Ei":                           {MilliCPU: 9e18, Memory: 7 << 60},
		"example.com/gpu=2 hugepages-2Mi=4 storage=1":   {Scalars: map[corev1.ResourceName]int64{gpu: 2, "hugepages-2Mi": 4}},
	} {
		if got := amounts(text); !got.Equal(want) || (got.Scalars == nil) != (want.Scalars == nil) {
			t.Errorf("FromList(%s) = %+v, want %+v", text, got, want)
		}
	}
}

func TestAllIsOrderedAndSkipsZeros(t *testing.T) {
	var got []string
	r := amounts("z.io/b=1 pods=2 a.io/c=3 cpu=4m ephemeral-storage=5")
	for name, amount := range r.All() {
		got = append(got, fmt.Sprint(name, "=", amount))
	}
	if want := []string{"cpu=4", "ephemeral-storage=5", "pods=2", "a.io/c=3", "z.io/b=1"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestArithmeticLeavesOperandsAlone(t *testing.T) {
	a, b := amounts("cpu=1 example.com/gpu=2"), amounts("cpu=3 example.com/gpu=2 a.io/c=1")
	if got, want := a.Plus(b), amounts("cpu=4 example.com/gpu=4 a.io/c=1"); !got.Equal(want) {
		t.Errorf("sum = %+v, want %+v", got, want)
	}
	want := Resources{MilliCPU: -2000, Scalars: map[corev1.ResourceName]int64{"a.io/c": -1}}
	if got := a.Minus(b); !got.Equal(want) {
		t.Errorf("difference = %+v, want %+v", got, want)
	}
	if got := a.Minus(a); got.Scalars != nil {
		t.Errorf("empty scalars = %v, want nil", got.Scalars)
	}
	if a.Scalars[gpu] != 2 || len(a.Scalars) != 1 || b.Scalars[gpu] != 2 {
		t.Errorf("operands changed to %+v and %+v", a, b)
	}
}

func FuzzArithmeticSaturates(f *testing.F) {
	edges := []int64{math.MinInt64, -1, 0, 1, math.MaxInt64}
	for _, a := range edges {
		for _, b := range edges {
			f.Add(a, b)
		}
	}
	clamp := func(exact *big.Int) int64 {
		switch {
		case exact.IsInt64():
			return exact.Int64()
		case exact.Sign() > 0:
			return math.MaxInt64
		default:
			return math.MinInt64
		}
	}
	f.Fuzz(func(t *testing.T, a, b int64) {
		x, y := Resources{Memory: a}, Resources{Memory: b}
		if got, want := x.Plus(y).Memory, clamp(new(big.Int).Add(big.NewInt(a), big.NewInt(b))); got != want {
			t.Errorf("%d + %d = %d, want %d", a, b, got, want)
		}
		if got, want := x.Minus(y).Memory, clamp(new(big.Int).Sub(big.NewInt(a), big.NewInt(b))); got != want {
			t.Errorf("%d - %d = %d, want %d", a, b, got, want)
		}
	})
}
