package planner

import (
	"encoding/binary"
	"strconv"
)

// itemsKey encodes the request's items for its shape. It runs for every waiting
// task in every pass, so it avoids fmt, which would take half of a long queue's time.
func (r *request) itemsKey() string {
	key := make([]byte, 0, 128)
	add := func(values ...int64) {
		for _, value := range values {
			key = binary.AppendVarint(key, value)
		}
	}
	add(int64(r.placedShards()), int64(len(r.items)), int64(len(r.needNames)))
	for _, item := range r.items {
		add(item.Size, item.Step, item.MinPiece, item.MaxPiece, int64(item.MaxCount), item.PieceCost, item.PieceFloor)
		for _, need := range item.Needs {
			add(int64(need.Resource), need.Total, need.Step, need.PerPiece, need.Floor)
			key = strconv.AppendBool(key, need.RoundPerBin)
		}
	}
	key = strconv.AppendBool(key, r.isShrunk)
	for _, name := range r.needNames {
		key = append(append(key, name...), ' ')
	}
	return string(key)
}
