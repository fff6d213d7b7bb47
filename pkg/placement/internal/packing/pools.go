package packing

import "splittable.dev/splittable/pkg/placement/internal/model"

// pool names the pieces of one item in one bin whose shares of a resource are rounded together.
type pool struct{ item, bin, resource int }

// addToPools corrects the free capacity for the pooling of a piece that was just
// allocated (sign -1) or released (sign 1) as if it were alone in its bin.
func (s *ConstrainedState) addToPools(i int, p model.Piece, sign int64) {
	it, extra := &s.Items[i], s.Free[p.Bin].Extra
	if s.pooled == nil {
		s.pooled = map[pool]int64{}
	}
	for k := range it.Needs {
		if n := &it.Needs[k]; n.Resource < len(extra) && n.Pools(p.Size, it.Size) {
			key := pool{i, p.Bin, n.Resource}
			before := s.pooled[key]
			after := before - sign*p.Size
			extra[n.Resource] -= sign * n.Saving(min(before, after), p.Size, it.Size)
			if s.pooled[key] = after; after == 0 {
				delete(s.pooled, key)
			}
		}
	}
}

// fitsPools reports whether a further piece of item i fits, counting what pooling saves.
func (s *ConstrainedState) fitsPools(i int, p model.Piece) bool {
	it, free := &s.Items[i], s.Free[p.Bin]
	if it.SizeUse(p.Size) > free.Size {
		return false
	}
	for k := range it.Needs {
		n := &it.Needs[k]
		use := n.Use(p.Size, it.Size)
		if n.Pools(p.Size, it.Size) {
			use -= n.Saving(s.pooled[pool{i, p.Bin, n.Resource}], p.Size, it.Size)
		}
		if use > free.Free(n.Resource) {
			return false
		}
	}
	return true
}
