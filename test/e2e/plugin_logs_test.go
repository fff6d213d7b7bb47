package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// addNodeWithLogs stands in for the kubelet, which the sandbox lacks: the API
// server fetches this node's logs from a server that echoes each request. It
// hangs up on those who follow a log, and has one more line for them when they return.
func addNodeWithLogs(t *testing.T, e *harness.Env, cpu string) {
	routes := http.NewServeMux()
	routes.HandleFunc("/containerLogs/{namespace}/{pod}/{container}", func(w http.ResponseWriter, r *http.Request) {
		lines := []string{r.PathValue("container") + " of " + r.PathValue("pod"), "tail=" + r.FormValue("tailLines")}
		if r.FormValue("sinceTime") != "" {
			lines = append(lines, "resumed")
		}
		for i := range lines {
			if r.FormValue("timestamps") == "true" {
				lines[i] = fmt.Sprintf("2026-01-01T00:00:00.%dZ %s", i, lines[i])
			}
		}
		_, _ = fmt.Fprint(w, strings.Join(lines, "\n")) //nolint:gosec // Plain text, for no browser.
	})
	kubelet := httptest.NewTLSServer(routes)
	t.Cleanup(kubelet.Close)
	address := netip.MustParseAddrPort(kubelet.Listener.Addr().String())
	e.Must(e.Sandbox.AddNodes(t.Context(), e.Node(cpu, func(node *corev1.Node) {
		node.Status.Addresses = []corev1.NodeAddress{{Type: corev1.NodeInternalIP, Address: address.Addr().String()}}
		node.Status.DaemonEndpoints.KubeletEndpoint.Port = int32(address.Port())
	})))
}

func testLogsOfAllShards(t *testing.T, e *harness.Env) {
	task := e.Task("t", "8", func(task *v1alpha1.SplittableTask) {
		spec := &task.Spec.Template.Spec
		spec.Containers = append([]corev1.Container{{Name: "proxy", Image: "proxy"}}, spec.Containers...)
		task.Spec.Container, task.Spec.Shards.MaxCPU = "worker", amountOf("4")
	})
	e.Create(task)
	following := startPlugin(t, e, "", "logs", "t", "--follow")
	addNodeWithLogs(t, e, "8")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	following.prints(`^\[t-0-0\] worker of t-0-0$`, `^\[t-1-0\] worker of t-1-0$`, `^\[t-0-0\] resumed$`)

	const want = "[t-0-0] worker of t-0-0\n[t-0-0] tail=\n[t-1-0] worker of t-1-0\n[t-1-0] tail=\n"
	if got := startPlugin(t, e, "", "logs", "t").exits(0); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := startPlugin(t, e, "", "logs", "t", "--shard", "1", "-c", "proxy", "--tail", "5", "--prefix=false").exits(0); got != "proxy of t-1-0\ntail=5\n" {
		t.Errorf("with flags, got %q", got)
	}
	startPlugin(t, e, "", "logs", "t", "--shard", "2").exits(1, "has 2 shards")
	startPlugin(t, e, "", "logs", "t", "-c", "nope").exits(1, "container nope is not valid")

	failed := task.Status.Shards[1]
	e.ExitPod(failed.Pod, 1)
	waitReplaced(e, task, failed)
	following.prints("worker of " + task.Status.Shards[1].Pod + "$")
	e.Finish(task)
	if got := following.exits(0); strings.Count(got, "[t-0-0] ") != 3 {
		t.Errorf("following gave %q, want each of shard 0's three lines once", got)
	}

	collected := e.PodNamed("t-0-0")
	e.Delete(collected)
	e.WaitGone(collected)
	startPlugin(t, e, "", "logs", "t").exits(0, "^warning: shard 0 has no log", `^\[t-1-1\] worker`)
}
