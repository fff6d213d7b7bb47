package nodes

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// One task runs from start to end, through two upgrades, an uninstall and a new install.
func TestChartInEveryModeWithATaskRunning(t *testing.T) {
	e := harness.Real(t)
	survivor := e.Task("survivor", "3", oneCoreShards)
	e.Create(survivor)
	e.WaitPhase(survivor, v1alpha1.PhaseRunning)
	original := runningContainers(e, survivor)
	assertUndisturbed := func(by string) {
		t.Helper()
		if diff := cmp.Diff(original, runningContainers(e, survivor)); diff != "" || len(original) != 3 {
			t.Fatalf("%s changed the running containers %v (-before +after):\n%s", by, original, diff)
		}
	}
	assertServes(t, e, "bundled", harness.BundledScheduler)

	restored := false
	t.Cleanup(func() {
		if !restored {
			e.Must(e.Sandbox.Install(context.Background(), ""))
		}
	})
	e.Must(e.Sandbox.Install(t.Context(), "", "scheduler.mode=none", "replicaCount=1"))
	assertServes(t, e, "none", corev1.DefaultSchedulerName)
	assertUndisturbed("upgrading to mode none")

	upgradeToClusterMode(t, e)
	assertServes(t, e, "cluster", corev1.DefaultSchedulerName)
	assertUndisturbed("upgrading to mode cluster")
	metrics, err := e.Sandbox.Scrape(t.Context(), "http://"+clusterIP(e, "splittable-metrics")+":8080/metrics")
	e.Must(err)
	if calls := metrics.Sum("splittable_extender_request_seconds_count", "verb=filter"); calls < 2 {
		t.Errorf("the cluster's scheduler called filter %v times for 2 shards", calls)
	}

	e.Must(e.Sandbox.ConfigureScheduler(t.Context(), sandbox.SchedulerConfig(corev1.DefaultSchedulerName)))
	e.Must(e.Sandbox.Uninstall(t.Context()))
	assertUndisturbed("uninstalling")
	for _, pod := range e.Pods(survivor) {
		if len(pod.Finalizers) > 0 {
			t.Errorf("after uninstalling, pod %s has the finalizers %q", pod.Name, pod.Finalizers)
		}
	}

	e.Must(e.Sandbox.Install(t.Context(), ""))
	restored = true
	assertUndisturbed("installing again")
	finishWithoutRetry(t, e, survivor)
	if survivor.Status.Attempts != 1 {
		t.Errorf("the task was started %d times", survivor.Status.Attempts)
	}
}

// runningContainers maps each pod of a task that runs, and is not being deleted, to its container's ID.
func runningContainers(e *harness.Env, task *v1alpha1.SplittableTask) map[string]string {
	containers := map[string]string{}
	for _, pod := range e.Pods(task) {
		for _, status := range pod.Status.ContainerStatuses {
			if status.State.Running != nil && pod.DeletionTimestamp == nil {
				containers[pod.Name] = status.ContainerID
			}
		}
	}
	return containers
}

// assertServes runs a task to its end, and checks that the kubelet has seen each of the chart's probes pass.
func assertServes(t *testing.T, e *harness.Env, name, scheduler string) {
	t.Helper()
	task := e.Task(name, "2", oneCoreShards, harness.Script("true"))
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseSucceeded)
	e.AssertPlaced(task)
	for _, pod := range e.Pods(task) {
		if pod.Spec.SchedulerName != scheduler {
			t.Errorf("pod %s names the scheduler %q, want %q", pod.Name, pod.Spec.SchedulerName, scheduler)
		}
	}

	pods, err := e.Sandbox.ControllerPods(t.Context())
	e.Must(err)
	if len(pods) == 0 {
		t.Fatal("the chart has no pods")
	}
	for _, pod := range pods {
		for _, container := range pod.Status.ContainerStatuses {
			if container.RestartCount > 0 {
				t.Errorf("%s of %s restarted: %v", container.Name, pod.Name, container.LastTerminationState.Terminated)
			}
			waitProbesPassed(t, e, pod.Name, container.Name)
		}
	}
}

func waitProbesPassed(t *testing.T, e *harness.Env, pod, container string) {
	t.Helper()
	address := e.Sandbox.Config.Host + "/api/v1/nodes/" + sandbox.SystemNode + "/proxy/metrics/probes"
	e.Eventually("the probes of "+container+" to pass", func() error {
		metrics, err := e.Sandbox.Scrape(t.Context(), address)
		for _, probe := range []string{"Liveness", "Readiness"} {
			labels := []string{"pod=" + pod, "container=" + container, "probe_type=" + probe, "result=successful"}
			if err == nil && metrics.Sum("prober_probe_total", labels...) == 0 {
				return fmt.Errorf("%s has not", probe)
			}
		}
		return err
	})
}

// upgradeToClusterMode follows docs/scheduler-modes.md for a scheduler on the host's network.
func upgradeToClusterMode(t *testing.T, e *harness.Env) {
	t.Helper()
	authority, err := sandbox.NewAuthority()
	e.Must(err)
	server, serverErr := authority.Issue("splittable-extender." + sandbox.Namespace + ".svc")
	client, clientErr := authority.Issue("kube-scheduler")
	e.Must(errors.Join(serverErr, clientErr))
	files := func(pair sandbox.KeyPair) map[string][]byte {
		return map[string][]byte{"ca.crt": authority.Cert, "tls.crt": pair.Cert, "tls.key": pair.Key}
	}
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: sandbox.Namespace, Name: e.Namespace}, Data: files(server)}
	e.Create(secret)
	dir := t.TempDir()
	for name, content := range files(client) {
		e.Must(os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	// Services get addresses from the low end of the range only when they ask for them.
	const extenderIP = "10.96.0.20"
	e.Must(e.Sandbox.Install(t.Context(), "", "scheduler.mode=cluster", "replicaCount=1", "extender.clusterIP="+extenderIP,
		"extender.tls.secretName="+secret.Name, "extender.tls.schedulerDirectory="+dir))

	snippet := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: sandbox.Namespace, Name: "splittable-scheduler"}}
	e.Refresh(snippet)
	e.Must(e.Sandbox.ConfigureScheduler(t.Context(), snippet.Data["config.yaml"]))
}

func clusterIP(e *harness.Env, name string) string {
	service := &corev1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: sandbox.Namespace, Name: name}}
	e.Refresh(service)
	return service.Spec.ClusterIP
}
