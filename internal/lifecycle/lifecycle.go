// Package lifecycle decides how a task's status follows from its pods, its spec
// and the clock, and what must then be done to the pods. It does no I/O.
//
// Status is written before anything is done because of it, so a controller that
// dies at any point leaves its successor all that it needs.
package lifecycle

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// Config has the timings that an administrator may set.
type Config struct {
	// StartDeadline is how long a plan's shards have to start.
	StartDeadline time.Duration
	// UnschedulableGrace is how long the scheduler may refuse a shard on its node.
	UnschedulableGrace time.Duration
	// RetryBackoff is the first delay after a failure. Each further one doubles it.
	RetryBackoff time.Duration
}

// Observed is the observed state of a task's pods and nodes.
type Observed struct {
	Now time.Time
	// Eviction, if set, stops the whole task and says why.
	Eviction *taskstatus.Wait
	// StoppedVictims are those of the task's victims that have left their room.
	StoppedVictims sets.Set[types.UID]
	// Pods has the pods that claim to be the task's.
	Pods map[types.UID]*corev1.Pod
	// GonePods are known to be deleted. A pod that is neither here nor in Pods
	// has just not been seen yet.
	GonePods sets.Set[types.UID]
	// GoneNodes are known to be deleted.
	GoneNodes sets.Set[string]
	// Created has the pods that this controller made, by name. No other pod is
	// ever adopted, since anyone may make one that looks like a shard.
	Created map[string]types.UID
	// TakenNames are those under which a shard's pod could not be created.
	TakenNames sets.Set[string]
	// Refusal says why the task's pods cannot be created at all.
	Refusal *taskstatus.Wait
	// SetupFailures has the result of [SetupFailure] for each pod whose events were read.
	SetupFailures map[types.UID]Obstacle
}

// Outcome is what Advance found, beyond the new status.
type Outcome struct {
	// Replans has the cause for each shard or plan that was given up.
	Replans []Cause
	// NextCheck is when the clock alone will change something, or zero.
	NextCheck time.Time
}

// step is one run of Advance.
type step struct {
	Config
	Observed
	Outcome
	task   *v1alpha1.SplittableTask
	status *v1alpha1.SplittableTaskStatus
	losses []setback
	// failures are the shards whose pods failed by their own fault, or count as such by podFailurePolicy.
	failures []setback
}

// Advance brings the task's status up to date, in place.
func Advance(task *v1alpha1.SplittableTask, observed Observed, config Config) Outcome {
	s := &step{Config: config, Observed: observed, task: task, status: &task.Status}
	s.recordCreated()
	s.dropStoppedVictims()
	for i := range s.status.Shards {
		s.observe(&s.status.Shards[i])
	}
	rules := []func(){
		s.complete, s.noteStart, s.recover, s.evict, s.suspendOrResume, s.enforceActiveDeadline, s.enforceStart,
	}
	for _, rule := range rules {
		if !s.finished() {
			rule()
		}
	}
	s.settle()
	s.forgetVictims()
	s.noteObstacle()
	// A new task's first status comes with its first plan or reason to wait.
	if len(s.status.Conditions) > 0 {
		taskstatus.Summarize(task, s.Now)
	}
	return s.Outcome
}

func (s *step) recordCreated() {
	renamed := false
	for i := range s.status.Shards {
		one := &s.status.Shards[i]
		if one.Phase != v1alpha1.ShardPending || one.PodUID != "" {
			continue
		}
		if one.PodUID = s.Created[one.Pod]; s.TakenNames.Has(one.Pod) {
			one.Pod, renamed = shard.PodName(s.task, one.Index, s.status.Attempts), true
		}
	}
	if renamed {
		s.status.Attempts++
	}
}

// stop asks for a shard's pod to end. The shard keeps its reservation and its range
// until it has.
func (s *step) stop(one *v1alpha1.Shard) {
	switch {
	case !one.Phase.HoldsRoom():
	case one.PodUID == "":
		vacate(one)
	default:
		one.Phase = v1alpha1.ShardTerminating
	}
}

func (s *step) stopAll() {
	for i := range s.status.Shards {
		s.stop(&s.status.Shards[i])
	}
	s.status.StartingSince, s.status.Restarting = nil, true
}

func vacate(one *v1alpha1.Shard) {
	one.Phase, one.Node, one.Pod, one.PodUID = v1alpha1.ShardWaiting, "", "", ""
	one.Topology = ""
}

// settle tidies the shards once the rules have run.
func (s *step) settle() {
	tally := taskstatus.Count(s.task)
	s.status.Restarting = s.status.Restarting && tally.OnNodes() > 0
	// A shard that was given up may turn out to have succeeded.
	placed := tally[v1alpha1.ShardPending] + tally[v1alpha1.ShardRunning] + tally[v1alpha1.ShardSucceeded]
	if placed > 0 && placed == len(s.status.Shards) {
		taskstatus.MarkPlanned(s.task, s.Now)
	}
	if s.finished() {
		for i := range s.status.Shards {
			if one := &s.status.Shards[i]; one.Phase == v1alpha1.ShardWaiting {
				one.Phase = v1alpha1.ShardStopped
			}
		}
		s.status.RetryAfter, s.status.AvoidedNodes, s.status.StartingSince = nil, nil, nil
		if target := failureTarget(s.task); target != nil && tally.OnNodes() == 0 {
			s.setCondition(v1alpha1.ConditionFailed, true, target.Reason, target.Message)
		}
		return
	}
	if tally.OnNodes() > 0 {
		return
	}
	s.status.StartingSince = nil
	// With nothing to keep, the next plan may cut the task afresh.
	if tally[v1alpha1.ShardSucceeded] == 0 || s.restartsWhole() {
		s.status.Shards, s.status.Plan = nil, nil
	}
}

func (s *step) restartsWhole() bool { return s.task.Spec.Recovery == v1alpha1.RecoveryTask }

func (s *step) setCondition(kind string, isTrue bool, reason, message string) {
	taskstatus.SetCondition(s.task, kind, isTrue, reason, message, s.Now)
}

// reached reports whether the moment has come, and else asks to be run again then.
func (s *step) reached(moment time.Time) bool {
	if !s.Now.Before(moment) {
		return true
	}
	if s.NextCheck.IsZero() || moment.Before(s.NextCheck) {
		s.NextCheck = moment
	}
	return false
}
