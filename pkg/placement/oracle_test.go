package placement_test

import (
	"fmt"
	"math/big"
	"slices"

	"splittable.dev/splittable/pkg/placement"
)

// This file restates the rules from the package's documentation, and shares no
// code with the package.

// uses returns what a piece takes: of Size first, then of each resource.
func uses(it placement.Item, piece int64) []int64 {
	use := make([]int64, 1+resources)
	use[0] = max(piece+it.PieceCost, it.PieceFloor)
	for _, n := range it.Needs {
		use[1+n.Resource] = max(share(n, piece, it.Size)+n.PerPiece, n.Floor)
	}
	return use
}

// usesBeside is uses for a piece that joins earlier pieces of the item in its bin.
func usesBeside(it placement.Item, earlier []int64, piece int64) []int64 {
	use := uses(it, piece)
	for _, n := range it.Needs {
		if !n.RoundPerBin {
			continue
		}
		step := max(n.Step, 1)
		pooled := func(size int64) bool {
			roundedDown := new(big.Int).Mul(big.NewInt(n.Total), big.NewInt(size))
			return roundedDown.Quo(roundedDown, big.NewInt(it.Size)).Int64()/step*step+n.PerPiece >= n.Floor
		}
		var sum int64
		for _, size := range earlier {
			if pooled(size) {
				sum += size
			}
		}
		if pooled(piece) {
			use[1+n.Resource] = share(n, sum+piece, it.Size) - share(n, sum, it.Size) + n.PerPiece
		}
	}
	return use
}

func share(n placement.Need, piece, whole int64) int64 {
	step := big.NewInt(max(n.Step, 1))
	steps, rest := new(big.Int).Mul(big.NewInt(n.Total), big.NewInt(piece)), new(big.Int)
	steps.QuoRem(steps, new(big.Int).Mul(big.NewInt(whole), step), rest)
	return (steps.Int64() + int64(rest.Sign())) * step.Int64()
}

func allowed(it placement.Item, p placement.Piece) bool {
	return p.Size >= max(it.MinPiece, 1) && (it.MaxPiece == 0 || p.Size <= it.MaxPiece) &&
		p.Size%max(it.Step, 1) == 0 && (it.Eligible == nil || slices.Contains(it.Eligible, p.Bin))
}

// resources is the number of further resources in any test problem.
const resources = 2

// rooms lays out each bin like the result of uses.
func rooms(p placement.Problem) [][]int64 {
	all := make([][]int64, len(p.Bins))
	for j, b := range p.Bins {
		all[j] = make([]int64, 1+resources)
		all[j][0] = b.Size
		copy(all[j][1:], b.Extra)
	}
	return all
}

// charge subtracts sign times use from room, and reports whether it all fitted.
func charge(room, use []int64, sign int64) bool {
	fitted := true
	for r := range room {
		room[r] -= sign * use[r]
		fitted = fitted && room[r] >= 0
	}
	return fitted
}

// check returns the first rule that a result breaks.
func check(p placement.Problem, r placement.Result) error {
	if len(r.Pieces) != len(p.Items) {
		return fmt.Errorf("pieces for %d of %d items", len(r.Pieces), len(p.Items))
	}
	room, most := rooms(p), 0
	for i, it := range p.Items {
		left, inBin := it.Size, map[int][]int64{}
		for k, piece := range r.Pieces[i] {
			if !allowed(it, piece) || !charge(room[piece.Bin], usesBeside(it, inBin[piece.Bin], piece.Size), 1) {
				return fmt.Errorf("item %d may not have piece %v", i, piece)
			}
			if k > 0 && piece.Size > r.Pieces[i][k-1].Size {
				return fmt.Errorf("the pieces of item %d do not descend", i)
			}
			left, inBin[piece.Bin] = left-piece.Size, append(inBin[piece.Bin], piece.Size)
		}
		if left != 0 || it.MaxCount > 0 && len(r.Pieces[i]) > it.MaxCount {
			return fmt.Errorf("item %d has the wrong sum or count: %v", i, r.Pieces[i])
		}
		most = max(most, len(r.Pieces[i]))
	}
	if r.MaxPieces != most || r.LowerBound > most || r.Optimal != (r.LowerBound == most) {
		return fmt.Errorf("the maximum is %d, but the result says %d, bound %d, optimal %v", most, r.MaxPieces, r.LowerBound, r.Optimal)
	}
	return nil
}

func total(r placement.Result) int {
	count := 0
	for _, pieces := range r.Pieces {
		count += len(pieces)
	}
	return count
}

// tau returns the least t at which the k largest items fit the k*t largest bins, for all k.
func tau(p placement.Problem) int {
	var items, bins []int64
	for _, it := range p.Items {
		items = append(items, it.Size)
	}
	step := max(p.Items[0].Step, 1)
	for _, b := range p.Bins {
		bins = append(bins, b.Size/step*step)
	}
	top := func(sizes []int64) []int64 {
		slices.Sort(sizes)
		sums := []int64{0}
		for k, size := range slices.Backward(sizes) {
			sums = append(sums, sums[len(sizes)-1-k]+size)
		}
		return sums
	}
	needed, offered := top(items), top(bins)
	t := 1
	for k := range needed {
		for t <= len(bins) && offered[min(k*t, len(bins))] < needed[k] {
			t++
		}
	}
	return t
}

func roundsPerBin(it placement.Item) bool {
	return slices.ContainsFunc(it.Needs, func(n placement.Need) bool { return n.RoundPerBin })
}

const infinite = 1 << 20

// bruteForce returns the smallest maximum and the fewest pieces in all at that
// maximum, or zeros if there is no placement.
func bruteForce(p placement.Problem) (most, count int) {
	at := func(limit int) int {
		b := brute{p: p, limit: limit, room: rooms(p), known: map[string]int{}}
		for _, it := range p.Items {
			table := make([][]int64, it.Size+1)
			for size := range table {
				table[size] = uses(it, int64(size))
			}
			b.uses = append(b.uses, table)
		}
		return b.from(0)
	}
	if at(infinite) >= infinite {
		return 0, 0
	}
	for most = 1; ; most++ {
		if count = at(most); count < infinite {
			return most, count
		}
	}
}

type brute struct {
	p     placement.Problem
	limit int
	uses  [][][]int64 // by item and size
	room  [][]int64
	known map[string]int
}

// from returns the fewest pieces for the items from i on.
func (b *brute) from(i int) int {
	if i == len(b.p.Items) {
		return 0
	}
	key := []byte{byte(i)}
	for _, room := range b.room {
		key = append(key, byte(room[0]), byte(room[1]), byte(room[2]))
	}
	if _, ok := b.known[string(key)]; !ok {
		size := b.p.Items[i].Size
		b.known[string(key)] = b.cut(i, placement.Piece{Size: size}, nil, size, 0)
	}
	return b.known[string(key)]
}

// cut tries every next piece of item i, by ascending bin and then descending size.
// inLastBin is its pieces in the bin of the last one.
func (b *brute) cut(i int, last placement.Piece, inLastBin []int64, left int64, count int) int {
	it, best := b.p.Items[i], infinite
	if left == 0 {
		return count + b.from(i+1)
	}
	if count == b.limit || it.MaxCount > 0 && count == it.MaxCount {
		return best
	}
	for j := last.Bin; j < len(b.room); j++ {
		for size := min(left, b.room[j][0]); size > 0; size-- {
			piece := placement.Piece{Bin: j, Size: size}
			if j == last.Bin && size > last.Size || !allowed(it, piece) {
				continue
			}
			use, inBin := b.uses[i][size], []int64{size}
			if j == last.Bin && len(inLastBin) > 0 && roundsPerBin(it) {
				use, inBin = usesBeside(it, inLastBin, size), append(inBin, inLastBin...)
			}
			if charge(b.room[j], use, 1) {
				best = min(best, b.cut(i, piece, inBin, left-size, count+1))
			}
			charge(b.room[j], use, -1)
		}
	}
	return best
}
