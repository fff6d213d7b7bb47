package main

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/kubernetes"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

const (
	// traceNodes is the size of the openb cluster, and limitNodes the most that Kubernetes supports.
	traceNodes = 1523
	limitNodes = 5000
	// writers is how many requests the controller has under way at most.
	writers      = 64
	pollInterval = 100 * time.Millisecond
)

// live is a real control plane.
type live struct {
	*sandbox.Sandbox
	bench *bench
}

// start brings up a sandbox with one replica, and the same limits for every client.
func (b *bench) start(ctx context.Context, cluster workload.Cluster, options sandbox.Options) (live, error) {
	var err error
	if options.Extender, err = b.binary(ctx); err != nil {
		return live{}, err
	}
	options.Dir, options.Nodes = b.logs, append(options.Nodes, cluster.Nodes()...)
	limits := fmt.Sprintf("controller.qps=%[1]d,controller.burst=%[2]d,scheduler.qps=%[1]d,scheduler.burst=%[2]d",
		b.qps, b.burst())
	options.Set = append([]string{"replicaCount=1", limits}, options.Set...)
	options.ExtraArgs = map[string][]string{
		"kube-controller-manager": {fmt.Sprint("--kube-api-qps=", b.qps), fmt.Sprint("--kube-api-burst=", b.burst())},
	}
	started, err := sandbox.Start(ctx, options)
	if err != nil {
		return live{}, err
	}
	l := live{started, b}
	if err := createPods(ctx, l.Client, cluster.Background()); err != nil {
		l.Stop()
		return live{}, err
	}
	return l, nil
}

func (l live) replica() *sandbox.Replica { return l.Replicas()[0] }

// useStockScheduler restarts the default scheduler with our limits and no extender.
func (l live) useStockScheduler(ctx context.Context) error {
	const config = `apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
clientConnection: {qps: %d, burst: %d}
`
	return l.ConfigureScheduler(ctx, fmt.Sprintf(config, l.bench.qps, l.bench.burst()))
}

// settle waits for the end of set-up work, which is when the API server has been nearly idle for a second.
// settle waits until set-up work has died down: the API server is all but idle for a second.
func (l live) settle(ctx context.Context) error {
	const idle = 50 * time.Millisecond
	var last time.Duration
	return wait.PollUntilContextCancel(ctx, time.Second, true, func(context.Context) (bool, error) {
		now, err := cpuTime(l.APIServer.PID())
		used := now - last
		last = now
		return used <= idle, err
	})
}

func inParallel(ctx context.Context, count int, do func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(writers)
	for i := 0; i < count && ctx.Err() == nil; i++ {
		group.Go(func() error { return do(ctx, i) })
	}
	return group.Wait()
}

func createPods(ctx context.Context, client kubernetes.Interface, pods []*corev1.Pod) error {
	return inParallel(ctx, len(pods), func(ctx context.Context, i int) error {
		_, err := client.CoreV1().Pods(pods[i].Namespace).Create(ctx, pods[i], metav1.CreateOptions{})
		return err
	})
}

// createTasks makes them one after another, as kubectl apply does.
func (l live) createTasks(ctx context.Context, tasks ...*v1alpha1.SplittableTask) error {
	for _, task := range tasks {
		if err := l.Objects.Create(ctx, task); err != nil {
			return err
		}
	}
	return nil
}

// waitForMetric waits until a metric of the controller reaches a value.
func (l live) waitForMetric(ctx context.Context, least float64, name string, labels ...string) error {
	var value float64
	err := wait.PollUntilContextCancel(ctx, pollInterval, true, func(ctx context.Context) (bool, error) {
		metrics, err := l.Scrape(ctx, l.replica().Controller.MetricsURL)
		value = metrics.Sum(name, labels...)
		return value >= least, err
	})
	if err != nil {
		return fmt.Errorf("%s is %g, not yet %g: %w", name, value, least, err)
	}
	return nil
}

// reserve reserves a share of the usable cores, and returns how many. It creates
// tasks whose pods have a scheduling gate of their own, so they are never bound.
func (l live) reserve(ctx context.Context, cluster workload.Cluster, share float64) (float64, error) {
	const tasks = 20
	cores := max(1, int64(float64(cluster.UsableCores())*share/tasks))
	for i := range tasks {
		task := workload.Task(fmt.Sprint("reserved-", i), cores, 0)
		task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "example.com/held"}}
		if err := l.createTasks(ctx, task); err != nil {
			return 0, err
		}
	}
	reserved := float64(cores * tasks)
	if err := l.waitForMetric(ctx, reserved, "splittable_reserved_cpu_cores"); err != nil {
		return 0, err
	}
	return reserved, l.settle(ctx)
}
