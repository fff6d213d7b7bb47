package main

import (
	"context"
	"errors"
	"fmt"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"

	"splittable.dev/splittable/hack/bench/stubapi"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

const (
	limitPods       = 150_000
	residentMiBGoal = 400
)

// cost is the time and memory of one run.
type cost struct {
	took time.Duration
	mib  float64
}

// memory starts the real binary on a stand-in for the API server.
func (b *bench) memory(ctx context.Context) (table, error) {
	nodes, pods := b.scaled(limitNodes), b.scaled(limitPods)
	return memoryTable(nodes, pods, func(streamingLists bool) (cost, error) {
		return b.startOnStub(ctx, nodes, pods, streamingLists)
	})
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
	return memoryTable(nodes, pods, func(streamingLists bool) (cost, error) {
		return b.startController(ctx, l.Kubeconfig, fmt.Sprint("KUBE_FEATURE_WatchListClient=", streamingLists))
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

func memoryTable(nodes, pods int, start func(streamingLists bool) (cost, error)) (table, error) {
	caption := fmt.Sprintf("%d nodes of %d bytes and %d pods of %d bytes, as generated.",
		nodes, workload.RealisticNode(0).Size(), pods, workload.RealisticPod(0, 1).Size())
	t := newTable(caption, "Lists", "CPU time until ready", "Peak resident", "Target")
	for _, lists := range []string{"streamed", "plain"} {
		used, err := start(lists == "streamed")
		if err != nil {
			return table{}, err
		}
		t.add(lists, duration(used.took), mebibytes(used.mib), atMost(used.mib, residentMiBGoal))
	}
	return t, nil
}

func (b *bench) startOnStub(ctx context.Context, nodes, pods int, streamingLists bool) (cost, error) {
	server := httptest.NewServer(stubapi.New(nodes, pods, streamingLists))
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
	return b.startController(ctx, kubeconfig)
}

// startController runs the product until it is ready, which is when its ledger
// holds every node and pod. The cost is its CPU time and its peak resident memory.
func (b *bench) startController(ctx context.Context, kubeconfig string, env ...string) (cost, error) {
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
	took, timeErr := cpuTime(controller.Process.Pid)
	peak, memoryErr := peakResidentMiB(controller.Process.Pid)
	return cost{took, peak}, errors.Join(timeErr, memoryErr)
}
