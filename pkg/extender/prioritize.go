package extender

import (
	"context"
	"encoding/json"
	"math"

	extenderv1 "k8s.io/kube-scheduler/extender/v1"
)

func (e *Extender) prioritize(_ context.Context, body []byte) ([]byte, error) {
	o, err := decodeOffer(body)
	if err != nil {
		return nil, err
	}
	scores := extenderv1.HostPriorityList{}
	if cpu := o.pod.Requests().MilliCPU; cpu > 0 {
		scores = tightestFirst(o.names, e.config.Ledger.FreeMilliCPU(o.names), cpu)
	}
	return json.Marshal(scores)
}

// tightestFirst scores the holes that the pod fits from 10 for the smallest to 0
// for the largest, and leaves out the zeros. Rounding up puts a node that is
// only just broken into ahead of one that is whole.
func tightestFirst(nodes []string, free []int64, cpu int64) extenderv1.HostPriorityList {
	smallest, largest := int64(math.MaxInt64), int64(0)
	for _, hole := range free {
		if hole >= cpu {
			smallest, largest = min(smallest, hole), max(largest, hole)
		}
	}
	scores := extenderv1.HostPriorityList{}
	for i, hole := range free {
		if hole >= cpu && hole < largest {
			tightness := float64(largest-hole) / float64(largest-smallest)
			score := int64(math.Ceil(tightness * float64(extenderv1.MaxExtenderPriority)))
			scores = append(scores, extenderv1.HostPriority{Host: nodes[i], Score: score})
		}
	}
	return scores
}
