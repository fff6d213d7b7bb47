package placement

import (
	"math/rand/v2"
	"slices"
)

// quota is what a [market] must stay within.
type quota struct {
	most      int   // pieces of one item
	count     int   // pieces in all
	wholeUpTo int64 // items of at most this size have one piece, if MaxPiece lets them
}

func (q quota) of(it *Item) int {
	if it.Size <= min(q.wholeUpTo, it.MaxPiece) {
		return 1
	}
	return min(q.most, it.MaxCount)
}

// market is a valid plan within a quota, except that items may be short of
// their size. Its trades work the shortfall off.
type market struct {
	*board
	quota   quota
	rng     *rand.Rand
	short   []int64 // by item
	missing int64   // the sum of short
	holders [][]int // by bin: an item for each piece
	needy   roster  // every item that is short, and perhaps others
	open    roster  // every bin with room, and perhaps others
	// roomy says by bin whether any item could use its room. Unlike the bins
	// themselves, it stays in the processor's cache.
	roomy []bool
	// slots counts down the pieces that may yet be added.
	slots int
	// shares counts down the pieces that may yet join another in its bin. The
	// items must touch a certain number of bins, and only the other slots are spare.
	shares int
}

// newMarket starts from as much of a draft as is valid and within the quota.
func (m *model) newMarket(draft plan, q quota, rng *rand.Rand) *market {
	k := &market{
		board: m.newBoard(), quota: q, rng: rng,
		short: make([]int64, len(m.items)), holders: make([][]int, len(m.bins)),
		needy: newRoster(len(m.items)), open: newRoster(len(m.bins)), roomy: make([]bool, len(m.bins)),
	}
	first := make([]int, len(m.bins))
	for j := range k.holders {
		k.holders[j] = first[j : j : j+1]
		k.review(j)
	}
	for i := range m.items {
		k.slots += min(q.of(&m.items[i]), q.count-k.slots)
	}
	k.shares = k.slots - m.relaxed.bins.fewest(sum(m.relaxed.sizes))
	for i := range m.items {
		k.owe(i, m.items[i].Size)
		k.salvage(i, slices.Clone(draft[i]))
	}
	if k.shares < 0 || k.slots < 0 {
		k.evict()
	}
	return k
}

// salvage gives item i what it can have of the wanted pieces, largest first.
func (k *market) salvage(i int, wanted shelf) {
	it := &k.items[i]
	wanted.sort(nil)
	for _, w := range wanted {
		for it.allows(w.Bin) && w.Size >= it.MinPiece && k.spareSlots(i) > 0 {
			p := k.offer(it, w.Bin, roundDown(w.Size, it.Step))
			if p.Size == 0 {
				break
			}
			k.hold(i, p)
			w.Size -= p.Size
		}
	}
}

// evict releases the smallest pieces until the total is within the quota, first
// those that share a bin.
func (k *market) evict() {
	var all, bySize shelf
	var owners []int
	for i, pieces := range k.pieces {
		for _, p := range pieces {
			bySize = append(bySize, Piece{len(all), p.Size})
			all, owners = append(all, p), append(owners, i)
		}
	}
	bySize.sort(nil)
	for _, over := range []func(bin int) bool{
		func(bin int) bool { return k.shares < 0 && len(k.holders[bin]) > 1 },
		func(int) bool { return k.slots < 0 },
	} {
		for _, entry := range slices.Backward(bySize) {
			if i, p := owners[entry.Bin], &all[entry.Bin]; over(p.Bin) && len(k.pieces[i]) > 1 {
				k.release(i, *p)
				p.Size = 0
			}
		}
	}
}

func (k *market) spareSlots(i int) int {
	return k.quota.of(&k.items[i]) - len(k.pieces[i])
}

// find returns the position of a piece of item i in the bin, or -1.
func (k *market) find(i, bin int) int {
	return slices.IndexFunc(k.pieces[i], func(p Piece) bool { return p.Bin == bin })
}

// offer returns as much of wanted as the bin holds. MinPiece may make that more.
func (k *market) offer(it *Item, bin int, wanted int64) Piece {
	return Piece{bin, min(it.largest(k.free[bin], 1, run{}), max(wanted, it.MinPiece))}
}

// headroom returns by how much a piece could grow where it is.
func (k *market) headroom(it *Item, p Piece) int64 {
	if p.Size >= it.PieceFloor && (!k.roomy[p.Bin] || k.free[p.Bin].Size < it.Step) {
		return 0
	}
	k.charge(it, p, -1)
	most := it.largest(k.free[p.Bin], 1, run{})
	k.charge(it, p, 1)
	return most - p.Size
}

// review notes a change to a bin.
func (k *market) review(bin int) {
	if k.roomy[bin] = k.free[bin].Size >= k.unit; k.roomy[bin] {
		k.open.add(bin)
	}
}

func (k *market) owe(i int, size int64) {
	k.missing += size
	if k.short[i] += size; k.short[i] > 0 {
		k.needy.add(i)
	}
}

func (k *market) hold(i int, p Piece) {
	k.charge(&k.items[i], p, 1)
	k.pieces[i] = append(k.pieces[i], p)
	k.slots--
	if k.holders[p.Bin] = append(k.holders[p.Bin], i); len(k.holders[p.Bin]) > 1 {
		k.shares--
	}
	k.review(p.Bin)
	k.owe(i, -p.Size)
}

func (k *market) release(i int, p Piece) {
	if p.Size == 0 {
		return
	}
	k.charge(&k.items[i], p, -1)
	k.pieces[i] = remove(k.pieces[i], p)
	k.slots++
	if k.holders[p.Bin] = remove(k.holders[p.Bin], i); len(k.holders[p.Bin]) > 0 {
		k.shares++
	}
	k.review(p.Bin)
	k.owe(i, p.Size)
}

// acquire gives item i a piece, joined to one it has in that bin if it may.
func (k *market) acquire(i int, p Piece) {
	if p.Size == 0 {
		return
	}
	if at := k.find(i, p.Bin); at >= 0 && p.Size <= k.items[i].MaxPiece-k.pieces[i][at].Size {
		k.resize(i, at, p.Size)
	} else {
		k.hold(i, p)
	}
}

func (k *market) resize(i, at int, by int64) {
	p := &k.pieces[i][at]
	k.charge(&k.items[i], *p, -1)
	p.Size += by
	k.charge(&k.items[i], *p, 1)
	k.review(p.Bin)
	k.owe(i, -by)
}

// adjust grows or shrinks the item's pieces where they are, toward its size.
func (k *market) adjust(i int) {
	it := &k.items[i]
	for at, p := range k.pieces[i] {
		var by int64
		switch short := k.short[i]; {
		case short == 0:
			return
		case short > 0:
			by = min(short, k.headroom(it, p))
		default:
			by = max(short, it.MinPiece-p.Size)
		}
		if by != 0 {
			k.resize(i, at, by)
		}
	}
}

// remove deletes one occurrence of v, which must be there, and reorders the rest.
func remove[T comparable](list []T, v T) []T {
	last := len(list) - 1
	list[slices.Index(list, v)] = list[last]
	return list[:last]
}

// roster is a set of small integers to draw from at random.
type roster struct {
	members []int
	listed  []bool
}

func newRoster(n int) roster {
	return roster{members: make([]int, 0, n), listed: make([]bool, n)}
}

func (r *roster) add(v int) {
	if !r.listed[v] {
		r.listed[v], r.members = true, append(r.members, v)
	}
}

// draw returns a member that still qualifies, dropping those that do not, or -1.
func (r *roster) draw(rng *rand.Rand, qualifies func(int) bool) int {
	for len(r.members) > 0 {
		k, last := rng.IntN(len(r.members)), len(r.members)-1
		v := r.members[k]
		if qualifies(v) {
			return v
		}
		r.listed[v], r.members[k], r.members = false, r.members[last], r.members[:last]
	}
	return -1
}
