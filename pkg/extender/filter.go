package extender

import (
	"context"
	"slices"
	"time"

	"splittable.dev/splittable/pkg/capacity"
)

// refusals never vary. The scheduler writes a changed message to the pod, and that
// write makes it try the pod again, so a changing number in one would cause a loop.
var refusals = [...]string{
	capacity.Reserved:         "node(s) had room reserved for a SplittableTask",
	capacity.PlannedElsewhere: "node(s) didn't match the shard's planned node",
	capacity.Taken:            "node(s) had their room taken by other pods",
}

// claimLifetime outlasts a long queue of bindings in the scheduler's client. It
// matters only when a pod that passed is neither bound nor filtered again.
const claimLifetime = 30 * time.Second

func (e *Extender) filter(_ context.Context, body []byte) ([]byte, error) {
	o, err := decodeOffer(body)
	if err != nil {
		return nil, err
	}
	var verdicts []capacity.Verdict
	if e.config.ServeBind {
		verdicts = e.config.Ledger.Screen(o.pod, o.names)
	} else {
		verdicts = e.config.Ledger.Claim(o.pod, o.names, time.Now().Add(claimLifetime))
	}
	switch {
	case len(verdicts) == 0 || slices.Contains(verdicts, capacity.Admitted):
		e.refused.forget(o.pod.UID)
	case len(verdicts) >= leastSample:
		return e.refuseSample(o, verdicts, body)
	default:
		e.refused.remember(o.pod, o.names, nil)
	}
	return filterResult(o, verdicts), nil
}

// filterResult writes an extenderv1.ExtenderFilterResult in the form that was
// asked. Refusals are unresolvable: preemption cannot see reservations, so it
// would find no victims.
func filterResult(o offer, verdicts []capacity.Verdict) []byte {
	reply := make([]byte, 0, filterResultSize(o, verdicts))
	opening, closing := `{"Nodes":null,"NodeNames":[`, `]`
	if o.objects != nil {
		opening, closing = `{"NodeNames":null,"Nodes":{"metadata":{},"items":[`, `]}`
	}
	reply = append(reply, opening...)
	for i, verdict := range verdicts {
		switch {
		case verdict != capacity.Admitted:
		case o.objects != nil:
			reply = append(append(reply, o.objects[i].raw...), ',')
		default:
			reply = append(appendString(reply, o.names[i]), ',')
		}
	}
	reply = append(trimComma(reply), closing...)
	reply = append(reply, `,"FailedNodes":{},"FailedAndUnresolvableNodes":{`...)
	for i, verdict := range verdicts {
		if verdict != capacity.Admitted {
			reply = append(appendString(reply, o.names[i]), `:"`...)
			reply = append(append(reply, refusals[verdict]...), `",`...)
		}
	}
	return append(trimComma(reply), `},"Error":""}`...)
}

func filterResultSize(o offer, verdicts []capacity.Verdict) int {
	const frame, punctuation = 128, len(`"":"",`)
	size := frame
	for i, verdict := range verdicts {
		size += len(o.names[i]) + len(refusals[verdict]) + punctuation
	}
	for _, node := range o.objects {
		size += len(node.raw)
	}
	return size
}

func trimComma(buffer []byte) []byte {
	if last := len(buffer) - 1; buffer[last] == ',' {
		return buffer[:last]
	}
	return buffer
}
