package dra

import "k8s.io/apimachinery/pkg/api/resource"

// counters are what the partitions of a device, such as MIG instances, draw on.
// Their values are replaced, never changed, so that clones may share them.
type counters map[counterID]resource.Quantity

type counterID struct {
	poolID
	set, counter string
}

func (c counters) provide(slice *Slice) {
	for _, set := range slice.counters {
		for name, counter := range set.Counters {
			id := counterID{slice.pool, set.Name, name}
			sum := c[id].DeepCopy()
			sum.Add(counter.Value)
			c[id] = sum
		}
	}
}

func (c counters) consume(d *device) {
	for _, set := range d.ConsumesCounters {
		for name, counter := range set.Counters {
			id := counterID{d.id.poolID, set.CounterSet, name}
			left := c[id].DeepCopy()
			left.Sub(counter.Value)
			c[id] = left
		}
	}
}

// tryConsume changes nothing, and returns false, if the device does not fit.
func (c counters) tryConsume(d *device) bool {
	for _, set := range d.ConsumesCounters {
		for name, counter := range set.Counters {
			if counter.Value.Cmp(c[counterID{d.id.poolID, set.CounterSet, name}]) > 0 {
				return false
			}
		}
	}
	c.consume(d)
	return true
}
