package placement

import (
	"math"
	"math/bits"
)

// unbounded stands for any amount that int64 cannot hold.
const unbounded = math.MaxInt64

// The functions here take no negative arguments, and saturate at unbounded.

func add(a, b int64) int64 {
	if a > unbounded-b {
		return unbounded
	}
	return a + b
}

func mul(a, b int64) int64 {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	if hi != 0 || lo > unbounded {
		return unbounded
	}
	return int64(lo)
}

// productAtMost reports whether a*b <= c*d.
func productAtMost(a, b, c, d int64) bool {
	leftHigh, leftLow := bits.Mul64(uint64(a), uint64(b))
	rightHigh, rightLow := bits.Mul64(uint64(c), uint64(d))
	return leftHigh < rightHigh || leftHigh == rightHigh && leftLow <= rightLow
}

// mulDiv returns a*b/c rounded down, and whether that was exact.
func mulDiv(a, b, c int64) (quotient int64, exact bool) {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	if hi >= uint64(c) {
		return unbounded, true
	}
	q, r := bits.Div64(hi, lo, uint64(c))
	return int64(min(q, unbounded)), r == 0
}

func ceilDiv(a, b int64) int64 {
	if a == 0 {
		return 0
	}
	return (a-1)/b + 1
}

func roundUp(a, step int64) int64 {
	return mul(ceilDiv(a, step), step)
}

func roundDown(a, step int64) int64 {
	if step == 1 {
		return a
	}
	return a - a%step
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func sum(values []int64) int64 {
	var total int64
	for _, v := range values {
		total = add(total, v)
	}
	return total
}
