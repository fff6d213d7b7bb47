package autoscaler

import (
	"slices"
	"sort"

	corev1 "k8s.io/api/core/v1"
	quotav1 "k8s.io/apiserver/pkg/quota/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// advise adds to a decision to wait whether the task should ask for nodes, or stop asking.
// It charges the quotas for a new request, so that two tasks do not count on the same part.
func (p *pass) advise(candidate planner.Candidate, decision *planner.Decision, quotas quota.Remaining) {
	task, wait := candidate.Task, *decision.Wait // Other tasks may share the planner's Wait.
	if candidate.Profile.Invalid != nil {
		return
	}
	switch next := nextRequestAt(task, p.Now); {
	case task.ScalingUp():
		if barred := p.quotaBarsRequest(candidate); barred != nil {
			wait = *barred
			wait.ScaleUp.Withdraw = true
		}
	case !next.IsZero():
		decision.ReconsiderAt = taskstatus.Earliest(decision.ReconsiderAt, next)
	case !wait.LacksRoom() && wait.Reason != v1alpha1.ReasonNoEligibleNodes, p.Tentative(task):
	case wait.RoomIsComing:
		// Placeholders could fill its quota, and it could then not take that room.
	case len(candidate.Profile.Pod.Spec.ResourceClaims) > 0:
		wait.Message += "; it does not ask the autoscaler for nodes, since the planner cannot tell " +
			"which would serve the template's resourceClaims"
	default:
		var barred *taskstatus.Wait
		if wait.ScaleUp.Share, barred = affordableShare(candidate, quotas); barred != nil {
			wait = *barred
		}
	}
	decision.Wait = &wait
}

// affordableShare returns the most that the task can ask for within its quotas, and charges
// them. That is less than its size only for a flexible task.
func affordableShare(candidate planner.Candidate, quotas quota.Remaining) (int64, *taskstatus.Wait) {
	task, rules, counted := candidate.Task, candidate.Profile.Rules, placeholderProfile(candidate)
	check := func(total int64) *taskstatus.Wait {
		if !quotas.Governs(candidate.Profile) && !quotas.Governs(counted) {
			return nil
		}
		usage := quota.Usage(candidate.Profile, firstCut(task, rules, total))
		if barred := quotas.Check(candidate.Profile, usage); barred != nil {
			return barred
		}
		return quotas.Check(counted, usage)
	}
	least := rules.LeastTotal()
	if barred := check(least); barred != nil {
		return 0, barred
	}
	total := largestTotal(task, rules, rules.MostTotal())
	if total > least && check(total) != nil {
		steps := sort.Search(int((total-least)/rules.Step), func(steps int) bool {
			return check(largestTotal(task, rules, least+int64(steps+1)*rules.Step)) != nil
		})
		total = largestTotal(task, rules, least+int64(steps)*rules.Step)
	}
	if quotas.Governs(candidate.Profile) {
		quotas.Charge(candidate.Profile, quota.Usage(candidate.Profile, firstCut(task, rules, total)))
	}
	return total, nil
}

// quotaBarsRequest says why the quotas no longer allow a task that has asked, or returns nil.
func (p *pass) quotaBarsRequest(candidate planner.Candidate) *taskstatus.Wait {
	task, profile := candidate.Task, candidate.Profile
	quotas := quota.NewRemaining(quotasWithoutPlaceholders(p.Quotas, candidate))
	if !quotas.Governs(profile) {
		return nil
	}
	return quotas.Check(profile, quota.Usage(profile, firstCut(task, profile.Rules, profile.Rules.LeastTotal())))
}

// remainingQuotas is what the quotas allow once the pods of every plan are created.
func remainingQuotas(in planner.Input, decisions []planner.Decision) quota.Remaining {
	quotas := quota.NewRemaining(in.Quotas)
	charge := func(profile *podcost.Profile, shards []v1alpha1.Shard) {
		if len(shards) > 0 && quotas.Governs(profile) {
			quotas.Charge(profile, quota.Usage(profile, shards))
		}
	}
	for _, planned := range in.Uncharged {
		charge(planned.Profile, shard.Uncreated(planned.Task))
	}
	for i, decision := range decisions {
		charge(in.Waiting[i].Profile, decision.Shards)
	}
	return quotas
}

// quotasWithoutPlaceholders returns the quotas of the task's namespace, as they will be once its placeholders are gone.
func quotasWithoutPlaceholders(all []corev1.ResourceQuota, candidate planner.Candidate) []corev1.ResourceQuota {
	var own []corev1.ResourceQuota
	for _, one := range all {
		if one.Namespace != candidate.Task.Namespace {
			continue
		}
		if quota.NewRemaining([]corev1.ResourceQuota{one}).Governs(placeholderProfile(candidate)) {
			usage := quota.Usage(candidate.Profile, shardsOf(candidate.Task.Status.ScaleUp.Placeholders))
			one.Status.Used = quotav1.SubtractWithNonNegativeResult(one.Status.Used, usage)
		}
		own = append(own, one)
	}
	return slices.Clip(own)
}

// placeholderProfile serves only to tell which quotas count the task's placeholders. Their
// priority class and their deadline can put them in other scopes than the task's shards.
func placeholderProfile(candidate planner.Candidate) *podcost.Profile {
	pod := &corev1.Pod{Spec: candidate.Profile.Pod.Spec}
	pod.Namespace, pod.Spec.PriorityClassName = candidate.Task.Namespace, PriorityClass
	pod.Spec.ActiveDeadlineSeconds = new(int64(1))
	return &podcost.Profile{Pod: pod}
}
