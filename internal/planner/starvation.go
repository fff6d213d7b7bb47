package planner

import (
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// maxHolds bounds the work of a pass. A task beyond it moves up as those ahead
// of it start.
const maxHolds = 32

// holds is the room that a pass keeps from later tasks for those that starve.
type holds struct {
	count int
	// freeOfTasks is the room that there will be once today's tasks have ended.
	// Other pods may never end, so a task that needs their room holds nothing.
	freeOfTasks *stock
	// unheld is the room that would be left with no holds.
	unheld *stock
	// fits remembers, by request shape, whether freeOfTasks would do.
	fits map[string]bool
}

func (p *pass) starves(r *request) bool {
	starvesAt := StarvesAt(r.Task, p.in.StarvationWait)
	return !starvesAt.IsZero() && !p.in.Now.Before(starvesAt)
}

func (p *pass) fitsOnceTasksEnd(r *request, shape string) bool {
	h := &p.holds
	if r.eligible.freeOfTasks < r.whole.Size {
		return false
	}
	if h.freeOfTasks == nil {
		h.freeOfTasks = newStock(p.room.bins(func(node *capacity.NodeRoom) capacity.Resources { return node.FreeOfTasks }))
		h.fits = map[string]bool{}
	}
	if _, known := h.fits[shape]; !known {
		h.fits[shape] = h.freeOfTasks.fit(r, p.admission) != nil
	}
	return h.fits[shape]
}

// holdRoomFor keeps, on each node that the request could use, as much as it
// could use there. Its usable room then only grows, until it fits.
func (p *pass) holdRoomFor(r *request, shape string) {
	h := &p.holds
	if h.count >= maxHolds || p.batch.left.freeOn(r.eligible) == 0 || !p.fitsOnceTasksEnd(r, shape) {
		return
	}
	// The tasks admitted so far came first, so the hold does not bind them.
	p.closeBatch()
	bins := p.batch.before.bins
	if h.unheld == nil {
		h.unheld = newStock(cloneBins(bins))
	}
	h.withhold(r, bins)
	h.count++
	p.batch = newBatch(p.room, bins, p.batch.quotasLeft)
	clear(p.refused)
}

func (h *holds) withhold(r *request, bins []placement.Bin) {
	item := r.whole
	var largest int64
	for i := range r.eligible.all() {
		usable, _ := item.Capacity(h.freeOfTasks.bins[i])
		largest = max(largest, usable)
	}
	// A node is of no use if maxCount pieces cannot do with so small a one.
	useful := item.Size - min(item.Size, scale(largest, int64(item.MaxCount-1), 1))
	for i := range r.eligible.all() {
		usable, pieces := item.Capacity(h.freeOfTasks.bins[i])
		if usable == 0 || usable < useful {
			continue
		}
		for left := int64(pieces); left > 0; left-- {
			piece := usable / left
			item.Take(&bins[i], piece)
			usable -= piece
		}
	}
}

func (h *holds) admitted(r *request, pieces [][]placement.Piece) {
	if h.unheld != nil {
		h.unheld.take(r, pieces)
	}
}

// keepOut reports whether the request would fit but for the holds.
func (h *holds) keepOut(r *request, options placement.Options) bool {
	return h.unheld != nil && h.unheld.fit(r, options) != nil
}
