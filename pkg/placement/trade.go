package placement

const (
	// triesPerTurn is the number of trades that an item looks at in one turn.
	triesPerTurn = 8
	// kickOdds sets how seldom a turn ends with a losing trade.
	kickOdds = 2
	// patience is the number of turns for each item that may pass without progress.
	patience = 150
	// fewPieces is the count up to which a seller's other pieces are checked for headroom.
	fewPieces = 8
)

// trade gives the buyer a new piece. A piece of size zero stands for none.
type trade struct {
	buyer, seller int
	given, bought Piece    // what the buyer loses and gains
	sold          Piece    // what the seller loses, in the bin of bought
	paid          [2]Piece // what the seller gains
	loss          int64    // the growth of the total shortfall
}

// settle trades until no item is short, and returns the plan. It returns nil
// when the steps run out, or when it has long made no progress.
//
// An item that is short gives up a piece for a larger one, and whoever held that
// takes the place given up. So the shortfall wanders from item to item until it
// meets spare room.
func (k *market) settle(steps *budget) plan {
	least := k.missing
	for idle := 0; k.missing > 0; idle++ {
		if *steps <= 0 || idle > patience*(len(k.items)+4) {
			return nil
		}
		i := k.needy.draw(k.rng, func(i int) bool { return k.short[i] > 0 })
		steps.spend(4 + len(k.pieces[i])/2)
		if k.adjust(i); k.short[i] > 0 {
			k.turn(i, steps)
		}
		if k.missing < least {
			least, idle = k.missing, 0
		}
	}
	return k.pieces
}

// turn makes the first trade for item i that loses nothing. Failing that, it
// sometimes makes the least bad, to get out of a dead end.
func (k *market) turn(i int, steps *budget) {
	best := trade{loss: unbounded}
	for try := 0; try < triesPerTurn && best.loss > 0; try++ {
		steps.spend(8 + len(k.pieces[i])/16)
		if t := (trade{buyer: i}); k.propose(&t) && k.price(&t) && t.loss < best.loss && k.permits(&t) {
			best = t
		}
	}
	if best.loss <= 0 || best.loss < unbounded && k.rng.IntN(kickOdds*len(k.needy.members)) == 0 {
		k.apply(&best)
	}
}

// propose draws the pieces to give up and the bin to buy in.
func (k *market) propose(t *trade) bool {
	it, own := &k.items[t.buyer], k.pieces[t.buyer]
	if len(own) > 0 && (k.spareSlots(t.buyer) == 0 || k.rng.IntN(2) == 0) {
		t.given = own[k.rng.IntN(len(own))]
	}
	bin := k.drawBin(it, t.given.Size+k.short[t.buyer])
	if bin < 0 || !it.allows(bin) {
		return false
	}
	t.bought.Bin = bin
	holders := k.holders[bin]
	choices := len(holders)
	if choices == 0 || k.free[bin].Size >= it.MinPiece {
		choices++ // to buy from no one
	}
	at := k.rng.IntN(choices)
	if at == len(holders) {
		return true
	}
	t.seller = holders[at]
	t.sold = k.pieces[t.seller][k.find(t.seller, bin)]
	return t.seller != t.buyer
}

// drawBin favours bins of about the size wanted and bins that have room.
func (k *market) drawBin(it *Item, wanted int64) int {
	switch k.rng.IntN(4) {
	case 0:
		return it.bin(k.rng.IntN(it.reach(len(k.free))))
	case 1:
		return k.open.draw(k.rng, func(j int) bool { return k.roomy[j] })
	}
	ranked := k.relaxed.bins
	wanted /= k.unit
	low, high := max(ranked.atLeast(wanted+1)-2, 0), min(ranked.atLeast(wanted)+2, len(ranked))
	return ranked[low+k.rng.IntN(high-low)].Bin
}

// price works out the sizes and the loss of a trade, and whether it changes anything.
func (k *market) price(t *trade) bool {
	buyer, seller := &k.items[t.buyer], &k.items[t.seller]
	k.charge(buyer, t.given, -1)
	k.charge(seller, t.sold, -1)
	wanted := k.short[t.buyer] + t.given.Size
	t.bought = k.offer(buyer, t.bought.Bin, wanted)
	t.loss = t.given.Size - min(t.bought.Size, wanted)
	useful := t.bought.Size > 0 && t.bought != t.given
	if useful && t.sold.Size > 0 {
		k.charge(buyer, t.bought, 1)
		t.loss += t.sold.Size - k.repay(t)
		k.charge(buyer, t.bought, -1)
	}
	k.charge(seller, t.sold, 1)
	k.charge(buyer, t.given, 1)
	return useful
}

// repay offers the seller the two bins of the trade, and returns what it regains.
func (k *market) repay(t *trade) int64 {
	seller, wanted := &k.items[t.seller], k.short[t.seller]+t.sold.Size
	var first Piece
	if t.given.Size > 0 && t.given.Bin != t.sold.Bin && seller.allows(t.given.Bin) {
		first = k.offer(seller, t.given.Bin, wanted)
	}
	t.paid[0] = first
	switch {
	case first.Size >= wanted, first.Size > 0 && k.shares <= 0:
	case k.slots > 0 && k.spareSlots(t.seller) > 0:
		t.paid[1] = k.offer(seller, t.sold.Bin, wanted-first.Size)
	default:
		if rest := k.offer(seller, t.sold.Bin, wanted); rest.Size > first.Size {
			t.paid[0] = rest
		}
	}
	regained := t.paid[0].Size + t.paid[1].Size
	if others := k.pieces[t.seller]; len(others) <= fewPieces {
		for _, p := range others {
			if regained < wanted && p.Bin != t.sold.Bin && (p.Bin != t.given.Bin || t.given.Size == 0) {
				regained += k.headroom(seller, p)
			}
		}
	}
	return min(regained, wanted)
}

// permits reports whether a trade keeps the quota. Sharing a bin uses up a slot
// for good, so that must also gain something.
func (k *market) permits(t *trade) bool {
	var here, there int // the change in holders of the bin bought in, and of the other
	tally := func(change int, pieces ...Piece) {
		for _, p := range pieces {
			switch {
			case p.Size == 0:
			case p.Bin == t.bought.Bin:
				here += change
			default:
				there += change
			}
		}
	}
	tally(-1, t.given, t.sold)
	tally(1, t.bought, t.paid[0], t.paid[1])
	sharers := func(bin, change int) int {
		return max(len(k.holders[bin])+change, 1) - max(len(k.holders[bin]), 1)
	}
	shares := sharers(t.bought.Bin, here) + sharers(t.given.Bin, there)
	return here+there <= max(k.slots, 0) && (shares <= 0 || shares <= k.shares && t.loss < 0)
}

func (k *market) apply(t *trade) {
	k.release(t.buyer, t.given)
	k.release(t.seller, t.sold)
	k.acquire(t.buyer, t.bought)
	k.acquire(t.seller, t.paid[0])
	k.acquire(t.seller, t.paid[1])
	// An item of many pieces that is short adjusts them when its turn comes.
	for _, i := range [...]int{t.buyer, t.seller} {
		if k.short[i] < 0 || len(k.pieces[i]) <= fewPieces {
			k.adjust(i)
		}
	}
}
