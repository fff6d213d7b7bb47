// Package kueue tests Splittable against the real Kueue. See docs/kueue.md.
package kueue

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

var enabled = flag.Bool("kueue", false, "run the tests, which build Kueue")

func TestMain(m *testing.M) {
	flag.Parse()
	if !*enabled {
		fmt.Println("Skipped: `make test-kueue` runs these tests.")
		return
	}
	os.Exit(harness.Main(m))
}

// TestKueue takes one cluster through the stages of an installation.
func TestKueue(t *testing.T) {
	root := harness.Private(t, sandbox.Options{Progress: os.Stderr, Set: []string{
		"kueue.enabled=true", "replicaCount=2", "scheduler.mode=none",
		"controller.startDeadline=5m", "controller.maxWait=0",
		"leaderElection.leaseDuration=4s", "leaderElection.renewDeadline=3s", "leaderElection.retryPeriod=300ms",
	}})
	t.Run("WithoutKueue", func(t *testing.T) { withoutKueue(newTeam(t, root)) })

	kueue, err := root.Sandbox.InstallKueue(t.Context())
	root.Must(err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("Kueue's last lines:\n" + kueue.Tail(15))
		}
	})
	root.Must(kueue.Restart(t.Context()))
	t.Run("HalfConfigured", func(t *testing.T) { halfConfigured(newTeam(t, root), kueue) })
	if t.Failed() {
		return
	}
	if !strings.Contains(kueue.Log(), v1alpha1.KueueFramework) {
		root.Must(kueue.Restart(t.Context(), v1alpha1.KueueFramework)) // -run skipped the last stage.
	}

	// These run side by side, so each also sees the others' changes of leader, at any moment.
	t.Run("Configured", func(t *testing.T) {
		for name, scenario := range map[string]func(*team){
			"Admission": admission, "DefaultQueue": defaultQueue, "Borrowing": borrowing,
			"PreemptionByAJob": preemptionByAJob, "PreemptionOfAJob": preemptionOfAJob,
			"AdmissionChecks": admissionChecks, "Topology": topology, "Stopping": stopping,
			"SuspendEditDelete": suspendEditDelete, "CostsPerShard": costsPerShard, "Failure": failure,
			"PartialAdmission": partialAdmission, "Devices": devices, "Plugin": plugin,
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				scenario(newTeam(t, root))
			})
		}
	})
	t.Run("IntegrationOff", func(t *testing.T) { integrationOff(newTeam(t, root)) })
}
