package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	schedulerv1 "k8s.io/kube-scheduler/config/v1"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

// variant is one configuration of the cluster's scheduler.
type variant struct {
	name   string
	config schedulerv1.KubeSchedulerConfiguration
	// ours means that it calls Splittable.
	ours bool
	// target is the least ratio to the default scheduler, or zero for none.
	target float64
}

// variantsOf returns the default scheduler first.
func variantsOf(installed schedulerv1.KubeSchedulerConfiguration, echoURL string) []variant {
	stock := schedulerv1.KubeSchedulerConfiguration{TypeMeta: installed.TypeMeta}
	idle, steering := stock, *installed.DeepCopy()
	// This one shows what the protocol costs.
	idle.Extenders = []schedulerv1.Extender{{URLPrefix: echoURL, FilterVerb: "pass", NodeCacheCapable: true}}
	steering.Extenders[0].PrioritizeVerb, steering.Extenders[0].Weight = "prioritize", 1
	return []variant{
		{name: "the default, with no extender", config: stock},
		{name: "an extender that does nothing", config: idle},
		{name: "cluster mode, as installed", config: installed, ours: true, target: 0.6},
		{name: "cluster mode, scheduler.weight 1", config: steering, ours: true},
	}
}

// ordinary measures how fast a scheduler binds a backlog of ordinary pods while
// some cores are reserved. The variants take turns, and each one's median counts.
func (b *bench) ordinary(ctx context.Context) (table, error) {
	const rounds = 3
	cluster, pods := b.trace.Cluster(b.scaled(traceNodes)), b.scaled(600)
	l, err := b.start(ctx, cluster, sandbox.Options{SkipInstall: true})
	if err != nil {
		return table{}, err
	}
	defer l.Stop()
	installed, err := l.installClusterMode(ctx)
	if err != nil {
		return table{}, err
	}
	reserved, err := l.reserve(ctx, cluster, 0.1)
	if err != nil {
		return table{}, err
	}
	echo, echoURL, err := startEcho(ctx)
	if err != nil {
		return table{}, err
	}
	defer echo.stop()
	variants := variantsOf(installed, echoURL)
	runs := make([][]bindings, len(variants))
	for round := range rounds {
		for i, v := range variants {
			seen, err := l.drainBacklog(ctx, fmt.Sprintf("round-%d-%d", round, i), v, pods)
			if err != nil {
				return table{}, fmt.Errorf("%s: %w", v.name, err)
			}
			runs[i] = append(runs[i], seen)
		}
	}
	t := newTable(fmt.Sprintf("%d pods a round on %d nodes, with %g cores reserved.", pods, len(cluster), reserved),
		"Scheduler", "Pods a second", "Range", effortHeader, "Ratio", "Target")
	for i, v := range variants {
		slices.SortFunc(runs[i], func(a, b bindings) int { return cmp.Compare(a.rate(), b.rate()) })
		median := runs[i][rounds/2]
		row := []string{
			v.name, fmt.Sprintf("%.0f", median.rate()),
			fmt.Sprintf("%.0f to %.0f", runs[i][0].rate(), runs[i][rounds-1].rate()),
			median.atLast.since(median.atFirst).perPod(pods),
		}
		ratio := median.rate() / runs[0][rounds/2].rate()
		if i > 0 {
			row = append(row, decimal(ratio))
		}
		if v.target > 0 {
			row = append(row, verdict(ratio >= v.target, fmt.Sprint("at least ", v.target)))
		}
		t.add(row...)
	}
	return t, nil
}

// installClusterMode returns the chart's configuration for the cluster's scheduler.
func (l live) installClusterMode(ctx context.Context) (config schedulerv1.KubeSchedulerConfiguration, err error) {
	if err := l.InstallInClusterMode(ctx); err != nil {
		return config, err
	}
	text, err := l.CurrentSchedulerConfig()
	if err := errors.Join(err, yaml.Unmarshal(text, &config)); err != nil {
		return config, err
	}
	// The sandbox relays calls through this process, which a real Service does not.
	config.Extenders[0].URLPrefix = l.replica().ExtenderURL
	return config, nil
}

// drainBacklog makes pods for a scheduler that does not run yet, starts it, and
// watches it bind them.
func (l live) drainBacklog(ctx context.Context, scheduler string, v variant, count int) (bindings, error) {
	size := workload.Shape{MilliCPU: 1000, MemoryMiB: 1024}
	pods := make([]*corev1.Pod, count)
	for i := range pods {
		pods[i] = workload.Pod(fmt.Sprint(scheduler, "-", i), size)
		pods[i].Spec.SchedulerName, pods[i].Annotations = scheduler, map[string]string{sandbox.AnnotationStayPending: ""}
	}
	v.config.Profiles = []schedulerv1.KubeSchedulerProfile{{SchedulerName: &scheduler}}
	v.config.ClientConnection.QPS = float32(l.bench.qps)
	v.config.ClientConnection.Burst = int32(l.bench.burst())
	config, err := yaml.Marshal(v.config)
	if err := errors.Join(err, createPods(ctx, l.Client, pods)); err != nil {
		return bindings{}, err
	}
	// A baseline does not share the machine with the controller.
	if controller := l.replica().Controller; !v.ours {
		controller.Stop()
	} else if err := errors.Join(controller.Start(), controller.WaitReady(ctx)); err != nil {
		return bindings{}, err
	}
	startScheduler := func(ctx context.Context) error { return l.ConfigureScheduler(ctx, string(config)) }
	seen, err := l.timeBindings(ctx, int64(count)*size.MilliCPU, startScheduler)
	if err == nil && v.ours {
		err = l.checkFilterCalls(ctx, count)
	}
	return seen, err
}

// checkFilterCalls guards the figure against a scheduler that cannot reach the extender, and goes on without it.
func (l live) checkFilterCalls(ctx context.Context, least int) error {
	metrics, err := l.Scrape(ctx, l.replica().Controller.MetricsURL)
	if calls := metrics.Sum("splittable_extender_request_seconds_count", "verb=filter"); err == nil && int(calls) < least {
		return fmt.Errorf("the scheduler called filter %g times for %d pods", calls, least)
	}
	return err
}
