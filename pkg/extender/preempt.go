package extender

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"k8s.io/apimachinery/pkg/types"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// preemptionArgs is an extenderv1.ExtenderPreemptionArgs with only the UIDs of
// victims that are sent whole.
type preemptionArgs struct {
	Pod               *podView
	NodeNameToVictims map[string]struct {
		Pods             []struct{ Metadata extenderv1.MetaPod }
		NumPDBViolations int64
	}
	NodeNameToMetaVictims map[string]extenderv1.MetaVictims
}

// preempt keeps the candidates where filter will pass the pod once the victims
// are gone. It adds no victims, since it cannot weigh disruption budgets.
func (e *Extender) preempt(_ context.Context, body []byte) ([]byte, error) {
	var args preemptionArgs
	if err := json.Unmarshal(body, &args); err != nil {
		return nil, err
	}
	pod, err := args.Pod.record()
	if err != nil {
		return nil, err
	}
	candidates, err := args.candidates()
	if err != nil {
		return nil, err
	}
	spared := map[string][]types.UID{}
	for node, victims := range candidates {
		uids := make([]types.UID, len(victims.Pods))
		for i, victim := range victims.Pods {
			if victim == nil || victim.UID == "" {
				return nil, fmt.Errorf("a victim on node %q has no UID", node)
			}
			uids[i] = types.UID(victim.UID)
		}
		if e.config.Ledger.ScreenAfter(pod, node, uids) != capacity.Admitted {
			spared[node] = uids
			delete(candidates, node)
		}
	}
	if len(spared) > 0 && len(candidates) == 0 {
		e.refused.rememberPreemptor(pod, spared)
	}
	return json.Marshal(extenderv1.ExtenderPreemptionResult{NodeNameToMetaVictims: candidates})
}

func (args *preemptionArgs) candidates() (map[string]*extenderv1.MetaVictims, error) {
	if len(args.NodeNameToVictims) > 0 && len(args.NodeNameToMetaVictims) > 0 {
		return nil, errors.New("give either NodeNameToVictims or NodeNameToMetaVictims, not both")
	}
	candidates := map[string]*extenderv1.MetaVictims{}
	for node, victims := range args.NodeNameToMetaVictims {
		candidates[node] = &victims
	}
	for node, victims := range args.NodeNameToVictims {
		meta := &extenderv1.MetaVictims{NumPDBViolations: victims.NumPDBViolations}
		for _, victim := range victims.Pods {
			meta.Pods = append(meta.Pods, &victim.Metadata)
		}
		candidates[node] = meta
	}
	return candidates, nil
}
