package extender

import (
	"context"
	"encoding/json"
	"math"
	"slices"

	extenderv1 "k8s.io/kube-scheduler/extender/v1"
)

// mostScored bounds the reply, which the scheduler decodes in its serial cycle.
const mostScored = 100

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
// for the largest, and returns the best that are not zero. Rounding up puts a
// node that is only just broken into ahead of one that is whole.
func tightestFirst(nodes []string, free []int64, cpu int64) extenderv1.HostPriorityList {
	smallest, largest := int64(math.MaxInt64), int64(0)
	for _, hole := range free {
		if hole >= cpu {
			smallest, largest = min(smallest, hole), max(largest, hole)
		}
	}
	var byScore [extenderv1.MaxExtenderPriority + 1][]string
	for i, hole := range free {
		if hole >= cpu && hole < largest {
			tightness := float64(largest-hole) / float64(largest-smallest)
			if score := int(math.Ceil(tightness * float64(extenderv1.MaxExtenderPriority))); len(byScore[score]) < mostScored {
				byScore[score] = append(byScore[score], nodes[i])
			}
		}
	}
	scores := extenderv1.HostPriorityList{}
	for score, hosts := range slices.Backward(byScore[:]) {
		for _, host := range hosts[:min(len(hosts), mostScored-len(scores))] {
			scores = append(scores, extenderv1.HostPriority{Host: host, Score: int64(score)})
		}
	}
	return scores
}
