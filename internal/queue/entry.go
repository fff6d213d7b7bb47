package queue

import (
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

// state says what is known of the cost of a task's pods, and so how the task
// takes part in a pass.
type state uint8

const (
	// unprofiled: no dry run has given an answer yet. The task is left out of passes.
	unprofiled state = iota
	// profiled: a dry run has succeeded. The task takes part, and may get a plan.
	profiled
	// refused: admission refuses the task's pods. It is left out.
	refused
	// overQuota: a quota refused the dry run. The task takes part with an estimated
	// profile, so that it keeps its place, but a plan for it is only tentative.
	overQuota
	// confirming: as overQuota, but the planner found that the task fits. The dry
	// run is repeated at short intervals, and later tasks leave the task its capacity.
	confirming
	// misestimated: the quota went on refusing a task that should fit. It is left
	// out for a while, so that it keeps capacity from nobody.
	misestimated
	// removed: the entry is no longer in the queue.
	removed
)

// entry is a task that needs a plan, or has one with pods still to be created.
type entry struct {
	task      *v1alpha1.SplittableTask
	needsPlan bool
	created   time.Time
	arrival   uint64
	// since is when the queue found that the task needs a plan. It is zero for a
	// task that has had its plan since before the queue knew it.
	since time.Time

	state state
	// generation and kueue are what the fields below are for.
	generation int64
	kueue      taskstatus.KueueTerms
	profile    *podcost.Profile
	// estimated is set if no dry run gave the profile.
	estimated bool
	refusal   *taskstatus.Wait
	// decision is the planner's latest reason to wait.
	decision *planner.Decision

	// dryRunAt is when the next dry run is due.
	dryRunAt time.Time
	// dryRun numbers the dry run that is under way, or is zero.
	dryRun uint64
	// repeatDryRun asks for another at once if that one fails.
	repeatDryRun bool
	// awaitedUntil is how long younger tasks wait for a first answer, if the namespace is slow.
	awaitedUntil time.Time
	// failures counts the dry runs that failed in a row, and passingErrors the
	// latest of them that were no refusal.
	failures, passingErrors int
	// rechecking is set from when a quota eases until the next dry run's answer.
	rechecking bool
	// confirmingSince is when the state last became confirming.
	confirmingSince time.Time
}

// answered reports whether a dry run has given a profile or a refusal.
func (e *entry) answered() bool { return e.state != unprofiled }

// tried reports whether a dry run has ended at all, if only with an error that may pass.
func (e *entry) tried() bool { return e.answered() || e.failures > 0 }

func (e *entry) takesPart() bool {
	return e.state == profiled || e.state == overQuota || e.state == confirming
}

func (e *entry) forgetProfile() {
	e.state, e.profile, e.refusal, e.decision = unprofiled, nil, nil, nil
	e.dryRun, e.repeatDryRun, e.rechecking = 0, false, false
}
