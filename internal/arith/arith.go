// Package arith is int64 arithmetic that saturates instead of overflowing.
// Sizes come from users, and a wrapped sum would make a huge request look small.
//
// Only SignedAdd and SignedSub take negative arguments.
package arith

import (
	"math"
	"math/bits"
)

// Unbounded stands for any amount that int64 cannot hold.
const Unbounded = math.MaxInt64

// Add returns a+b.
func Add(a, b int64) int64 {
	return a + min(b, Unbounded-a)
}

// SignedAdd returns a+b, limited to the range of int64.
func SignedAdd(a, b int64) int64 {
	if b < 0 {
		return max(a, math.MinInt64-b) + b
	}
	return min(a, math.MaxInt64-b) + b
}

// SignedSub returns a-b, limited to the range of int64.
func SignedSub(a, b int64) int64 {
	if b < 0 {
		return min(a, math.MaxInt64+b) - b
	}
	return max(a, math.MinInt64+b) - b
}

// Sum adds the values up.
func Sum(values []int64) int64 {
	var total int64
	for _, value := range values {
		total = Add(total, value)
	}
	return total
}

// Mul returns a*b.
func Mul(a, b int64) int64 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	if high != 0 || low > Unbounded {
		return Unbounded
	}
	return int64(low)
}

// ProductAtMost reports whether a*b <= c*d, however large the products are.
func ProductAtMost(a, b, c, d int64) bool {
	leftHigh, leftLow := bits.Mul64(uint64(a), uint64(b))
	rightHigh, rightLow := bits.Mul64(uint64(c), uint64(d))
	return leftHigh < rightHigh || leftHigh == rightHigh && leftLow <= rightLow
}

// MulDiv returns a*b/c rounded down, however large the product is.
func MulDiv(a, b, c int64) int64 {
	quotient, _ := mulDiv(a, b, c)
	return quotient
}

// MulDivUp returns a*b/c rounded up, however large the product is.
func MulDivUp(a, b, c int64) int64 {
	quotient, remainder := mulDiv(a, b, c)
	return Add(quotient, min(remainder, 1))
}

func mulDiv(a, b, c int64) (quotient, remainder int64) {
	high, low := bits.Mul64(uint64(a), uint64(b))
	if high >= uint64(c) {
		return Unbounded, 0
	}
	q, r := bits.Div64(high, low, uint64(c))
	return int64(min(q, Unbounded)), int64(r)
}

// CeilDiv returns a/b rounded up.
func CeilDiv(a, b int64) int64 {
	if a == 0 {
		return 0
	}
	return (a-1)/b + 1
}

// RoundUp returns the smallest multiple of step that is at least a.
func RoundUp(a, step int64) int64 {
	return Mul(CeilDiv(a, step), step)
}

// RoundDown returns the largest multiple of step that is at most a.
func RoundDown(a, step int64) int64 {
	if step == 1 {
		return a // Division is slow, and placement calls this for every bin.
	}
	return a - a%step
}

// GCD returns the greatest common divisor.
func GCD(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// Apportion divides total in proportion to the weights. The parts add up to
// total, and each is its exact proportion rounded up or down.
func Apportion(total int64, weights []int64) []int64 {
	allWeights := Sum(weights)
	parts := make([]int64, len(weights))
	var weightSoFar, givenSoFar int64
	for i, weight := range weights {
		weightSoFar += weight
		parts[i] = MulDiv(total, weightSoFar, allWeights) - givenSoFar
		givenSoFar += parts[i]
	}
	return parts
}
