package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"

	"splittable.dev/splittable/hack/bench/stubapi"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

const (
	limitPods        = 150_000
	residentMiBGoal  = 400
	withTasksMiBGoal = 300
)

// cost is the time and memory of one run.
type cost struct {
	took time.Duration
	mib  float64
}

// memory starts the real binary on a stand-in for the API server.
func (b *bench) memory(ctx context.Context) (table, error) {
	nodes, pods := b.scaled(limitNodes), b.scaled(limitPods)
	return memoryTable(nodes, pods, residentMiBGoal, func(streamingLists bool) (cost, error) {
		return b.startOnStub(ctx, nodes, pods, streamingLists)
	})
}

// memoryTasks adds running and waiting tasks, and lets it lead until each that waits says why.
func (b *bench) memoryTasks(ctx context.Context) (table, error) {
	nodes, pods, count := b.scaled(limitNodes), b.scaled(limitPods), b.scaled(1000)
	t, err := memoryTable(nodes, pods, withTasksMiBGoal, func(streamingLists bool) (cost, error) {
		tasks := stubapi.NewTasks(nodes, count, count)
		return b.runOnStub(ctx, stubapi.New(nodes, pods, tasks, streamingLists), func(context.Context) (bool, error) {
			running, explained := tasks.Count()
			if running != count {
				return false, fmt.Errorf("%d tasks are running, not %d", running, count)
			}
			return explained == count, nil
		})
	})
	const caption = " %d of the pods are the shards of %d running tasks. Ready is when %[2]d more say why they wait."
	t.caption += fmt.Sprintf(caption, count*workload.ShardsPerTask, count)
	return t, err
}

// memoryLive starts it on the real one, which already holds the nodes and pods.
func (b *bench) memoryLive(ctx context.Context) (table, error) {
	nodes, pods := b.scaled(limitNodes), b.scaled(50_000)
	options := sandbox.Options{SkipInstall: true}
	for i := range nodes {
		node := workload.RealisticNode(i)
		// Starting the pods would double the time that it takes to set up.
		node.UID, node.ManagedFields, node.Labels[sandbox.LabelKubeletDown] = "", nil, ""
		options.Nodes = append(options.Nodes, node)
	}
	l, err := b.start(ctx, nil, options)
	if err != nil {
		return table{}, err
	}
	defer l.Stop()
	if _, err := l.Kubectl(ctx, "create", "--filename=config/crd/splittable.dev_splittabletasks.yaml"); err != nil {
		return table{}, err
	}
	if err := l.addRealisticPods(ctx, pods, nodes); err != nil {
		return table{}, err
	}
	return memoryTable(nodes, pods, residentMiBGoal, func(streamingLists bool) (cost, error) {
		return b.startController(ctx, l.Kubeconfig, atOnce, fmt.Sprint("KUBE_FEATURE_WatchListClient=", streamingLists))
	})
}

func (l live) addRealisticPods(ctx context.Context, pods, nodes int) error {
	addNamespace := func(ctx context.Context, i int) error { return l.AddNamespace(ctx, workload.Namespace(i)) }
	if err := inParallel(ctx, workload.Namespaces, addNamespace); err != nil {
		return err
	}
	return inParallel(ctx, pods, func(ctx context.Context, i int) error {
		pod := workload.RealisticPod(i, nodes)
		pod.UID, pod.ManagedFields = "", nil
		_, err := l.Client.CoreV1().Pods(pod.Namespace).Create(ctx, pod, metav1.CreateOptions{})
		return err
	})
}

func memoryTable(nodes, pods int, goal float64, start func(streamingLists bool) (cost, error)) (table, error) {
	caption := fmt.Sprintf("%d nodes of %d bytes and %d pods of %d bytes, as generated.",
		nodes, workload.RealisticNode(0).Size(), pods, workload.RealisticPod(0, 1).Size())
	t := newTable(caption, "Lists", "CPU time until ready", "Peak resident", "Target")
	for _, lists := range []string{"streamed", "plain"} {
		used, err := start(lists == "streamed")
		if err != nil {
			return table{}, err
		}
		t.add(lists, duration(used.took), mebibytes(used.mib), atMost(used.mib, goal))
	}
	return t, nil
}

func (b *bench) startOnStub(ctx context.Context, nodes, pods int, streamingLists bool) (cost, error) {
	return b.runOnStub(ctx, stubapi.New(nodes, pods, stubapi.NewTasks(nodes, 0, 0), streamingLists), atOnce)
}

func atOnce(context.Context) (bool, error) { return true, nil }

func (b *bench) runOnStub(ctx context.Context, stub http.Handler, done wait.ConditionWithContextFunc) (cost, error) {
	server := httptest.NewServer(stub)
	defer server.Close()
	const name = "stub"
	kubeconfig := filepath.Join(b.scratch, "kubeconfig")
	err := clientcmd.WriteToFile(clientcmdapi.Config{
		Clusters: map[string]*clientcmdapi.Cluster{name: {Server: server.URL}},
		Contexts: map[string]*clientcmdapi.Context{name: {Cluster: name}}, CurrentContext: name,
	}, kubeconfig)
	if err != nil {
		return cost{}, err
	}
	return b.startController(ctx, kubeconfig, done)
}

// startController runs the product until it is ready, which is when its ledger
// holds every node and pod, and then until done. The cost is its CPU time and its peak resident memory.
func (b *bench) startController(
	ctx context.Context, kubeconfig string, done wait.ConditionWithContextFunc, env ...string,
) (cost, error) {
	binary, binaryErr := b.binary(ctx)
	probes, addressErr := freeAddress(ctx)
	if err := errors.Join(binaryErr, addressErr); err != nil {
		return cost{}, err
	}
	cmd := exec.CommandContext(ctx, binary, "--leader-elect=false", "--metrics-bind-address=0",
		"--extender-bind-address=127.0.0.1:0", "--health-probe-bind-address="+probes)
	cmd.Env = append([]string{"KUBECONFIG=" + kubeconfig}, env...)
	controller, err := startChild(ctx, cmd, "http://"+probes+"/readyz")
	if err != nil {
		return cost{}, err
	}
	defer controller.stop()
	if err := wait.PollUntilContextCancel(ctx, pollInterval, true, done); err != nil {
		controller.stop() // Its output can be read only then.
		return cost{}, fmt.Errorf("%w\n%s", err, &controller.output)
	}
	took, timeErr := cpuTime(controller.Process.Pid)
	peak, memoryErr := peakResidentMiB(controller.Process.Pid)
	return cost{took, peak}, errors.Join(timeErr, memoryErr)
}
