package construct

import (
	"cmp"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

// Proportional drafts a plan for items that need nearly all of Size and of one
// further resource, such as memory, that they divide in proportion to size.
//
// It lines the items up by density, which is their need of the resource for each
// unit of size. The capacity that will stay unused comes first, with a density of
// zero. Each bin then takes a stretch of the line as long as its Size: the densest
// one for which it has enough of the resource. That leaves the other bins the
// lightest rest there can be. So if pieces could have any size and cost nothing
// more, the draft would be valid whenever any plan is.
//
// Rounding to steps and the other constraints spoil that a little. The draft may
// overload bins, and may leave part of an item out.
func Proportional(m *model.Model, resource int, budget *model.Budget) model.Plan {
	unit := m.Relaxed.Unit
	spare := m.Relaxed.Bins.Total() - arith.Sum(m.Relaxed.Sizes)
	line := []segment{{item: unused, length: spare * unit, step: unit}}
	for i := range m.Items {
		line = append(line, segment{i, m.Items[i].Size, m.Items[i].Step, m.Items[i].Density(resource)})
	}
	slices.SortStableFunc(line, func(a, b segment) int { return cmp.Compare(a.density, b.density) })

	draft := make(model.Plan, len(m.Items))
	var eligible []*segment
	for _, bin := range m.Relaxed.Bins {
		if budget.Spend(proportionalStepsPerBin(m)); budget.Cancelled() {
			break
		}
		eligible = eligible[:0]
		for k := range line {
			if s := &line[k]; s.length > 0 && (s.item == unused || m.Items[s.item].Allows(bin.Bin)) {
				eligible = append(eligible, s)
			}
		}
		left := bin.Size * unit
		first, offset := densestStretch(eligible, left, float64(m.Bins[bin.Bin].Free(resource)))
		for _, s := range eligible[first:] {
			size := min(s.length-offset, left)
			size = min(arith.RoundUp(size, s.step), arith.RoundDown(left, s.step))
			if s.item != unused && size > 0 {
				draft[s.item] = append(draft[s.item], model.Piece{Bin: bin.Bin, Size: size})
			}
			if s.length, left, offset = s.length-size, left-size, 0; left == 0 {
				break
			}
		}
	}
	return draft
}

// ProportionalSteps returns what Proportional spends.
func ProportionalSteps(m *model.Model) int { return len(m.Relaxed.Bins) * proportionalStepsPerBin(m) }

func proportionalStepsPerBin(m *model.Model) int { return 4 + len(m.Items)/4 }

// unused stands in the place of an item for the capacity that no item needs.
const unused = -1

// segment is what is left of one item on the line.
type segment struct {
	item         int
	length, step int64
	density      float64
}

// densestStretch slides a stretch of this length along the line, for as long as
// it needs no more than is free. It returns the segment in which the stretch then
// starts, and the offset into that segment.
func densestStretch(line []*segment, length int64, free float64) (first int, offset int64) {
	// The stretch ends at endOffset in the segment last.
	last, endOffset := 0, length
	for ; last < len(line) && endOffset >= line[last].length; last++ {
		endOffset -= line[last].length
		free -= float64(float64(line[last].length) * line[last].density)
	}
	if last < len(line) {
		free -= float64(float64(endOffset) * line[last].density)
	}
	for last < len(line) && free >= 0 {
		distance := min(line[first].length-offset, line[last].length-endOffset)
		slope := line[last].density - line[first].density
		needed := float64(float64(distance) * slope)
		if needed > free {
			return first, offset + min(int64(free/slope), distance)
		}
		free -= needed
		if offset += distance; offset == line[first].length {
			first, offset = first+1, 0
		}
		if endOffset += distance; endOffset == line[last].length {
			last, endOffset = last+1, 0
		}
	}
	return first, offset
}
