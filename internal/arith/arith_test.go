package arith

import (
	"math"
	"math/big"
	"slices"
	"testing"
)

var (
	unsigned = []int64{0, 1, 2, 3, 1000, 1 << 31, 1<<32 + 1, math.MaxInt64 / 2, math.MaxInt64 - 1, math.MaxInt64}
	signed   = append([]int64{-1, -1000, math.MinInt64 / 2, math.MinInt64 + 1, math.MinInt64}, unsigned...)
)

func expect(t *testing.T, name string, got int64, exact *big.Int, arguments ...int64) {
	t.Helper()
	want := exact.Int64()
	if !exact.IsInt64() {
		want = math.MaxInt64
		if exact.Sign() < 0 {
			want = math.MinInt64
		}
	}
	if got != want {
		t.Errorf("%s%v is %d, want %d", name, arguments, got, want)
	}
}

func TestSignedArithmeticMatchesBigIntegers(t *testing.T) {
	for _, a := range signed {
		for _, b := range signed {
			expect(t, "SignedAdd", SignedAdd(a, b), new(big.Int).Add(big.NewInt(a), big.NewInt(b)), a, b)
			expect(t, "SignedSub", SignedSub(a, b), new(big.Int).Sub(big.NewInt(a), big.NewInt(b)), a, b)
		}
	}
}

func TestUnsignedArithmeticMatchesBigIntegers(t *testing.T) {
	for _, a := range unsigned {
		for _, b := range unsigned {
			product := new(big.Int).Mul(big.NewInt(a), big.NewInt(b))
			expect(t, "Add", Add(a, b), new(big.Int).Add(big.NewInt(a), big.NewInt(b)), a, b)
			expect(t, "Mul", Mul(a, b), product, a, b)
			for _, c := range unsigned[1:] {
				padded := new(big.Int).Add(product, big.NewInt(c-1))
				expect(t, "MulDiv", MulDiv(a, b, c), new(big.Int).Div(product, big.NewInt(c)), a, b, c)
				expect(t, "MulDivUp", MulDivUp(a, b, c), padded.Div(padded, big.NewInt(c)), a, b, c)
				square := new(big.Int).Mul(big.NewInt(c), big.NewInt(c))
				if ProductAtMost(a, b, c, c) != (product.Cmp(square) <= 0) {
					t.Errorf("ProductAtMost(%d, %d, %d, %[3]d) is wrong", a, b, c)
				}
			}
		}
	}
}

func TestApportionLosesNothing(t *testing.T) {
	if got := Apportion(10, []int64{1, 1, 1}); !slices.Equal(got, []int64{3, 3, 4}) {
		t.Errorf("10 in thirds is %v", got)
	}
	if got := Apportion(math.MaxInt64, []int64{1000, 3000}); got[0] != math.MaxInt64/4 || Sum(got) != math.MaxInt64 {
		t.Errorf("the largest total in parts of 1 to 3 is %v", got)
	}
}
