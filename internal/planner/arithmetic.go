package planner

import (
	"math"
	"math/bits"
)

// scale is value*numerator/denominator rounded down, exact however large the
// product, and capped at the largest int64. No argument may be negative.
func scale(value, numerator, denominator int64) int64 {
	high, low := bits.Mul64(uint64(value), uint64(numerator))
	if high >= uint64(denominator) {
		return math.MaxInt64
	}
	quotient, _ := bits.Div64(high, low, uint64(denominator))
	return int64(min(quotient, math.MaxInt64))
}

// divide cuts total in proportion to the weights. The parts add up to total,
// and each is its exact proportion rounded up or down.
func divide(total int64, weights []int64) []int64 {
	whole := sum(weights)
	parts := make([]int64, len(weights))
	var weighed, given int64
	for i, weight := range weights {
		weighed += weight
		parts[i] = scale(total, weighed, whole) - given
		given += parts[i]
	}
	return parts
}

func sum(values []int64) int64 {
	var total int64
	for _, value := range values {
		total = add(total, value)
	}
	return total
}

// add is a+b for values that are not negative, capped at the largest int64.
func add(a, b int64) int64 {
	return a + min(b, math.MaxInt64-a)
}

func ceilDiv(value, divisor int64) int64 {
	return value/divisor + min(1, value%divisor)
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
