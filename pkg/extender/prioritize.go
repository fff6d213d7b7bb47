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

// tightestFirst scores the nodes that the pod fits, from 10 for the one with the
// least free CPU to 0 for the one with the most, and returns the best scores above 0.
// Rounding up puts a node that is almost empty ahead of one that is empty.
func tightestFirst(nodes []string, free []int64, cpu int64) extenderv1.HostPriorityList {
	smallest, largest := int64(math.MaxInt64), int64(0)
	for _, milliCPU := range free {
		if milliCPU >= cpu {
			smallest, largest = min(smallest, milliCPU), max(largest, milliCPU)
		}
	}
	var byScore [extenderv1.MaxExtenderPriority + 1][]string
	for i, milliCPU := range free {
		if milliCPU >= cpu && milliCPU < largest {
			tightness := float64(largest-milliCPU) / float64(largest-smallest)
			score := int(math.Ceil(tightness * float64(extenderv1.MaxExtenderPriority)))
			if len(byScore[score]) < mostScored {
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
