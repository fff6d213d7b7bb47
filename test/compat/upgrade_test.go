// Package compat checks that tasks stored by the released controller survive an upgrade to the checkout.
package compat

import (
	"os"
	"sync"
	"testing"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }

func TestUpgrade(t *testing.T) {
	// No timeout may expire during the upgrade, however slow the machine is.
	options := harness.Released(t, sandbox.Options{Set: []string{"controller.retryBackoff=1h", "controller.startDeadline=1h"}})
	controller := options.Images[harness.ReleasedImage]
	// With --reuse-values, Helm gives today's templates the released chart's values in place of today's
	// defaults. So every released value must still be accepted, and every new value is missing.
	for _, flag := range []string{"reset-then-reuse-values", "reuse-values"} {
		t.Run(flag, func(t *testing.T) {
			e := harness.Private(t, options)
			runScenarios(t, e, func(complete bool) { upgrade(t, e, controller, "--"+flag, complete) })
		})
	}
}

// runScenarios runs all scenarios side by side, each in its own namespace and node pool. It calls
// upgrade once, when they all wait for it. complete is false if go test's -run left a scenario out.
func runScenarios(t *testing.T, e *harness.Env, upgrade func(complete bool)) {
	var finished sync.WaitGroup
	defer finished.Wait()
	upgraded := make(chan struct{})
	defer close(upgraded)

	ready := make(chan bool, len(scenarios))
	for name, scenario := range scenarios {
		finished.Go(func() {
			var once sync.Once
			defer once.Do(func() { ready <- false })
			t.Run(name, func(sub *testing.T) {
				scenario(&stage{Env: e.Sub(sub), t: sub, upgrade: func() {
					once.Do(func() { ready <- true })
					<-upgraded
					if t.Failed() {
						sub.Skip("the test failed before this scenario could carry on")
					}
				}})
			})
		})
	}
	complete := true
	for range scenarios {
		complete = <-ready && complete
	}
	if !t.Failed() {
		upgrade(complete)
	}
}

// upgrade replaces the released chart and controller with the checkout's, and checks that nothing stored changes.
func upgrade(t *testing.T, e *harness.Env, releasedController, helmFlag string, checkCoverage bool) {
	old := e.Sandbox.Replicas()[0]
	if program := old.Controller.Program(); program != releasedController {
		t.Fatalf("the tasks were stored by %s, not by the released controller", program)
	}
	old.Stop() // From here on, any change is the upgrade's doing.
	schema := installedSchema(t, e)
	before := takeSnapshot(t, e, schema)
	if unset := before.unsetFields(schema); checkCoverage && len(unset) > 0 {
		t.Errorf("no scenario stores these fields, so their loss would go unnoticed: %v", unset)
	}

	e.Must(e.Sandbox.Upgrade(t.Context(), helmFlag, "--set=image.tag=checkout"))
	controller := e.Sandbox.Replicas()[0].Controller
	if controller.Program() == releasedController {
		t.Fatal("the released controller still runs after the upgrade")
	}

	// A new task runs only once the new leader has taken over the stored tasks and planned with them in view.
	e.AddNodes(1)
	newcomer := e.Task("newcomer", "1")
	e.Create(newcomer)
	e.Finish(newcomer)
	e.Consistently("the stored objects to stay as they were", settleTime, func() error {
		return before.compare(takeSnapshot(t, e, schema))
	})
	if controller.Restarts() > 0 {
		t.Errorf("the new controller exited by itself:\n%s", controller.Log())
	}
}
