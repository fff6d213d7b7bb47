package kueue

import (
	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
)

func withoutKueue(e *team) {
	e.AddNodes(4, 4)
	task := e.queued("as-before", "6")
	e.Create(task)
	e.Finish(task)
	if task.UnderKueue() {
		e.t.Error("the task is under a Kueue that is not installed")
	}
}

// halfConfigured starts with a Kueue that does not know of tasks, and that was installed after the controller started.
func halfConfigured(e *team, kueue *sandbox.Kueue) {
	e.AddNodes(4, 4)
	e.addQueue(queue{name: "default", cpu: 8})
	task := e.Task("gated", "8")
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonSchedulingGated, "integrations.externalFrameworks, and restart Kueue")
	e.assertTakesNoRoom(task)
	e.waitWorkloads(task, 0)

	e.Must(kueue.Restart(e.t.Context(), v1alpha1.KueueFramework))
	e.waitRunning(task)
}

func integrationOff(e *team) {
	e.AddNodes(4, 4)
	e.addQueue(queue{name: "q", cpu: 2})
	waiting := e.queued("waiting", "4")
	e.Create(waiting)
	e.waitReason(waiting, v1alpha1.ReasonWaitingForKueue, "insufficient")
	e.Must(e.Sandbox.Install(e.t.Context(), "", "kueue.enabled=false"))
	// Nothing gates its pods, so it runs as it would have before the integration was on.
	e.Finish(waiting)

	e.add("LocalQueue", "default", "spec: {clusterQueue: $ns}")
	e.Eventually("Kueue to gate the namespace's pods", e.podsAreGated)
	task := e.Task("gated", "8")
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonSchedulingGated, "kueue.enabled")
	e.assertTakesNoRoom(task)
}
