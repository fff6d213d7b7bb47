package placement

// table is a placement in progress: a [board], or the faster [rack].
type table interface {
	// cut returns pieces for item i in the free room: at most count if that can
	// be done, otherwise as few as can be, and nil if the item does not fit.
	cut(i, count int, choose chooser) []Piece
	// put places item i if the pieces are valid.
	put(i int, pieces []Piece) bool
	// lift takes item i off and returns the pieces it had.
	lift(i int) []Piece
	// effort returns the steps that a cut and a put of item i take.
	effort(i int) int
	plan() plan
}

// spread gives each item in turn the smallest bins of which count will do, or its
// fewest if that is more. An item that does not fit gets no pieces.
func spread(t table, order []int, count int, steps *budget) plan {
	for _, i := range order {
		t.put(i, t.cut(i, count, smallestThatDo))
		steps.spend(t.effort(i))
	}
	return t.plan()
}

// polish recuts each item of a complete plan into its fewest pieces, in the
// smallest bins that do. No item gains a piece. Even where none is saved, large
// bins come free for the others, so it goes round until a round saves little.
func polish(t table, order []int, steps *budget) plan {
	for count := t.plan().count(); ; {
		saved := 0
		for _, i := range order {
			if *steps <= 0 {
				return t.plan()
			}
			steps.spend(t.effort(i))
			old := t.lift(i)
			if pieces := t.cut(i, 0, smallestThatDo); len(pieces) <= len(old) && t.put(i, pieces) {
				saved += len(old) - len(pieces)
			} else {
				t.put(i, old)
			}
		}
		if count -= saved; saved <= count/1000 {
			return t.plan()
		}
	}
}
