package autoscaler

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// lastPatience is how many times the usual patience the smallest placeholders get.
const lastPatience = 4

// stuckAfter is how long past its grace period a placeholder is waited for. On an unreachable node it never ends.
const stuckAfter = 30 * time.Second

// Observed is what is known of a task's request, beside its status.
type Observed struct {
	Now time.Time
	// Profile is nil until a dry run has answered, and if it was refused.
	Profile *podcost.Profile
	// Wait is the queue's reason for which the task has no plan, or nil.
	Wait *taskstatus.Wait
	// Pods has the pods that claim to be the task's placeholders, by name.
	Pods map[string]*corev1.Pod
	// Answer is what the autoscaler has said of those that have no node.
	Answer Answer
	// Refusal says why a placeholder could not be created, or is nil.
	Refusal *taskstatus.Wait
	// AllBoundSince is when this controller first saw a node for each placeholder, or zero.
	AllBoundSince time.Time
}

// AwaitsPods reports whether the task has placeholders, other than those that are stuck in their deletion.
func (o Observed) AwaitsPods(now time.Time) bool {
	for _, pod := range o.Pods {
		if pod.DeletionTimestamp == nil || now.Before(pod.DeletionTimestamp.Add(stuckAfter)) {
			return true
		}
	}
	return false
}

// Ending says how a request ended.
type Ending string

// The endings.
const (
	Planned   Ending = "Planned"
	Failed    Ending = "Failed"
	Withdrawn Ending = "Withdrawn"
)

// Outcome is what Advance found, beyond the new status.
type Outcome struct {
	// Ending is empty unless this step ended a request, which had then been open for Took.
	Ending Ending
	Took   time.Duration
	// NextCheck is when the clock alone will change something, or zero.
	NextCheck time.Time
}

type step struct {
	Options
	Observed
	Outcome
	task    *v1alpha1.SplittableTask
	request *v1alpha1.ScaleUpStatus
}

// Advance brings the task's request up to date, in place. The caller stores the status,
// and then makes the pods match its placeholders.
func Advance(task *v1alpha1.SplittableTask, observed Observed, options Options) Outcome {
	s := &step{Options: options, Observed: observed, task: task, request: task.Status.ScaleUp}
	switch {
	case !task.ScalingUp():
		s.openIfAdvised()
	case len(shard.Uncreated(task)) > 0 && !taskstatus.NeedsPlan(task):
		s.end(Planned)
	case !s.wanted(task, s.Now) || !isCurrent(task) || s.barred():
		s.end(Withdrawn)
	default:
		s.follow()
	}
	// No event says that a pod is stuck.
	for _, pod := range s.Pods {
		if pod.DeletionTimestamp != nil {
			s.reached(pod.DeletionTimestamp.Add(stuckAfter))
		}
	}
	return s.Outcome
}

// barred reports whether more nodes would no longer let the task start.
func (s *step) barred() bool {
	return s.Wait != nil && (s.Wait.ScaleUp.Withdraw || s.Profile == nil || s.Profile.Invalid != nil)
}

func (s *step) openIfAdvised() {
	switch {
	case s.AwaitsPods(s.Now):
		// The last request's pods still count in the quotas.
	case !taskstatus.NeedsPlan(s.task):
		// The status keeps a later request from using a stuck pod's name.
		if len(shard.Uncreated(s.task)) == 0 && len(s.Pods) == 0 {
			s.task.Status.ScaleUp = nil
		}
	case s.Wait != nil && s.Wait.ScaleUp.Share > 0 && s.Profile != nil && s.wanted(s.task, s.Now) &&
		nextRequestAt(s.task, s.Now).IsZero():
		s.open(firstCut(s.task, s.Profile.Rules, s.Wait.ScaleUp.Share))
	}
}

func (s *step) open(sizes []v1alpha1.Shard) {
	if len(sizes) == 0 {
		return
	}
	earlier := cmp.Or(s.request, &v1alpha1.ScaleUpStatus{})
	s.request = &v1alpha1.ScaleUpStatus{
		Since: *taskstatus.Time(s.Now), Generation: s.task.Generation, WaitingShards: waitingShards(s.task),
		Named: earlier.Named,
	}
	if earlier.Generation == s.task.Generation {
		s.request.Failures = earlier.Failures
	}
	s.task.Status.ScaleUp = s.request
	s.ask(nil, sizes)
}

// ask replaces the placeholders with those that are kept, and new ones of these sizes.
func (s *step) ask(kept []v1alpha1.Placeholder, sizes []v1alpha1.Shard) {
	for _, size := range sizes {
		kept = append(kept, v1alpha1.Placeholder{
			Pod:  fmt.Sprintf("%s-placeholder-%d", shard.ServiceName(s.task), s.request.Named),
			Size: v1alpha1.Size{CPU: size.CPU, Memory: size.Memory, Devices: size.Devices},
		})
		s.request.Named++
	}
	s.request.Placeholders, s.request.SizedAt = kept, *taskstatus.Time(s.Now)
	s.reached(s.request.SizedAt.Add(s.patience()))
}

// follow moves an open request on.
func (s *step) follow() {
	bound, unbound := Split(s.task, s.Pods)
	switch {
	case len(unbound) == 0:
		if s.reached(cmp.Or(s.AllBoundSince, s.Now).Add(s.settleTime())) {
			s.fail(cmp.Or(s.request.Failure, s.explainNoFit()))
		}
	// A quota goes on counting the placeholders that were just replaced, for a moment.
	case s.Refusal != nil &&
		(s.Refusal.Reason != v1alpha1.ReasonQuotaExceeded || s.reached(s.request.SizedAt.Add(s.settleTime()))):
		s.giveUp(bound, "a placeholder was refused: "+s.Refusal.Message)
	case s.reached(s.request.Since.Add(s.Timeout)):
		s.giveUp(bound, fmt.Sprintf("no node came for %s within %s", describe(s.task, shardsOf(unbound)), s.Timeout))
	case s.Answer.Accepted || s.Profile == nil || s.Refusal != nil:
	case s.Answer.Refusal != "":
		// A refusal comes quickly, so there is time for small steps.
		if !s.shrink(bound, unbound, 2, 3) {
			s.giveUp(bound, fmt.Sprintf("the autoscaler refused even %s: %s",
				describe(s.task, shardsOf(unbound)), s.Answer.Refusal))
		}
	case s.reached(s.request.SizedAt.Add(s.patience())) && !s.shrink(bound, unbound, 1, 2) &&
		s.reached(s.request.SizedAt.Add(lastPatience*s.patience())):
		s.giveUp(bound, fmt.Sprintf("no autoscaler answered, even for %s: check that one runs, and that it may "+
			"add nodes which the template can use", describe(s.task, shardsOf(unbound))))
	}
}

func (s *step) explainNoFit() string {
	const text = "every placeholder got a node, but the task does not fit there"
	if s.Wait == nil || s.Wait.Message == "" {
		return text
	}
	return text + ": " + s.Wait.Message
}

// shrink replaces the unbound placeholders with ones of at most this fraction of their
// size, and reports whether it could. Nodes that are on their way will hold those as well.
func (s *step) shrink(bound, unbound []v1alpha1.Placeholder, numerator, denominator int64) bool {
	rules := s.Profile.Rules
	if rules.Equal {
		bound, unbound = nil, s.request.Placeholders
	}
	replaced := shardsOf(unbound)
	largest := largestShare(rules.Resource, replaced) * numerator / denominator
	smaller := smallerCut(s.task, rules, replaced, largest, len(bound))
	if smaller != nil {
		s.ask(bound, smaller)
	}
	return smaller != nil
}

// giveUp asks for no more. A flexible task first gets the chance to start with the room that it has.
func (s *step) giveUp(bound []v1alpha1.Placeholder, why string) {
	if len(bound) == 0 || !s.task.Spec.Flexible() || len(s.task.Status.Shards) > 0 {
		s.fail(why)
		return
	}
	s.request.Placeholders, s.request.Failure = bound, taskstatus.ClipTo(why, maxFailureBytes)
	s.reached(s.Now.Add(s.settleTime()))
}

// maxFailureBytes leaves space in the task's message for the planner's words.
const maxFailureBytes = 640

func (s *step) fail(why string) {
	s.end(Failed)
	s.request.Failures++
	s.request.Failure = taskstatus.ClipTo(why, maxFailureBytes)
	s.request.RetryAfter = taskstatus.Time(s.Now.Add(s.backoff(s.request.Failures)))
}

func (s *step) end(ending Ending) {
	s.request.Placeholders, s.request.Failure = nil, ""
	s.Ending, s.Took = ending, s.Now.Sub(s.request.Since.Time)
}

// reached reports whether the moment has come, and else asks to be run again then.
func (s *step) reached(moment time.Time) bool {
	if s.Now.Before(moment) {
		s.NextCheck = taskstatus.Earliest(s.NextCheck, moment)
		return false
	}
	return true
}

// Split divides the task's placeholders into those whose pods hold room on a node, and the rest.
func Split(task *v1alpha1.SplittableTask, pods map[string]*corev1.Pod) (bound, unbound []v1alpha1.Placeholder) {
	if task.Status.ScaleUp == nil {
		return nil, nil
	}
	for _, placeholder := range task.Status.ScaleUp.Placeholders {
		if pod := pods[placeholder.Pod]; pod != nil && shard.PlaceholderHoldsRoom(pod) {
			bound = append(bound, placeholder)
		} else {
			unbound = append(unbound, placeholder)
		}
	}
	return bound, unbound
}

// Useless returns the pods to delete: those that the stored status does not list, and
// those that have ended, which are then created again.
func Useless(task *v1alpha1.SplittableTask, pods map[string]*corev1.Pod) []*corev1.Pod {
	var listed []v1alpha1.Placeholder
	if task.Status.ScaleUp != nil {
		listed = task.Status.ScaleUp.Placeholders
	}
	var useless []*corev1.Pod
	for name, pod := range pods {
		isListed := slices.ContainsFunc(listed, func(one v1alpha1.Placeholder) bool { return one.Pod == name })
		if pod.DeletionTimestamp == nil && (shard.Ended(pod) || !isListed) {
			useless = append(useless, pod)
		}
	}
	return useless
}
