package main

import (
	"context"
	"errors"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	schedulerv1 "k8s.io/kube-scheduler/config/v1"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

// variant is the chart's scheduler configuration, or a baseline made from it.
type variant struct {
	name              string
	extended, sampled bool
}

// The first is what the chart installs, and the second its baseline.
var variants = []variant{
	{"extended, all nodes scored", true, false},
	{"no extender, all nodes scored", false, false},
	{"extended, Kubernetes' sampling", true, true},
	{"no extender, Kubernetes' sampling", false, true},
}

// ordinary measures how fast a scheduler binds a backlog of ordinary pods while
// room is reserved. The variants take turns, and each one's median counts.
func (b *bench) ordinary(ctx context.Context) (table, error) {
	const rounds = 3
	cluster, pods := b.trace.Cluster(b.scaled(traceNodes)), b.scaled(600)
	l, err := b.start(ctx, cluster, sandbox.Options{})
	if err != nil {
		return table{}, err
	}
	defer l.Stop()
	reserved, err := l.reserve(ctx, cluster, 0.1)
	if err != nil {
		return table{}, err
	}
	l.replica().Scheduler.Stop()
	rates := make([][]float64, len(variants))
	for round := range rounds {
		for i, v := range variants {
			rate, err := l.drainBacklog(ctx, fmt.Sprintf("round-%d-%d", round, i), v, pods)
			if err != nil {
				return table{}, fmt.Errorf("%s: %w", v.name, err)
			}
			rates[i] = append(rates[i], rate)
		}
	}
	t := newTable(fmt.Sprintf("%d pods a round on %d nodes, with %g cores reserved.", pods, len(cluster), reserved), "Scheduler", "Pods a second", "Rounds", "Ratio", "Target")
	for i, v := range variants {
		rate := workload.Percentile(rates[i], 50)
		row := []string{v.name, fmt.Sprintf("%.0f", rate), fmt.Sprintf("%.0f", rates[i])}
		if v.extended {
			share := rate / workload.Percentile(rates[i+1], 50)
			row = append(row, decimal(share), verdict(share >= 0.7, "at least 0.7"))
		}
		t.add(row...)
	}
	return t, nil
}

// drainBacklog makes pods for a scheduler that does not run yet, starts it, and
// returns its pods per second from the first binding to the last.
func (l live) drainBacklog(ctx context.Context, scheduler string, v variant, count int) (float64, error) {
	size := workload.Shape{MilliCPU: 1000, MemoryMiB: 1024}
	pods := make([]*corev1.Pod, count)
	for i := range pods {
		pods[i] = workload.Pod(fmt.Sprint(scheduler, "-", i), size)
		pods[i].Spec.SchedulerName, pods[i].Annotations = scheduler, map[string]string{sandbox.AnnotationStayPending: ""}
	}
	config, err := l.schedulerConfig(ctx, scheduler, v)
	if err := errors.Join(err, createPods(ctx, l.Client, pods)); err != nil {
		return 0, err
	}
	// A baseline does not share the machine with the controller.
	if controller := l.replica().Controller; !v.extended {
		controller.Stop()
	} else if err := errors.Join(controller.Start(), controller.WaitReady(ctx)); err != nil {
		return 0, err
	}
	seen, err := l.timeBindings(ctx, int64(count)*size.MilliCPU, func(ctx context.Context) error { return l.ConfigureScheduler(ctx, config) })
	return float64(count-1) / seen.last.Sub(seen.first).Seconds(), err
}

// schedulerConfig adapts the configuration that the chart installed.
func (l live) schedulerConfig(ctx context.Context, scheduler string, v variant) (string, error) {
	installed, err := l.Client.CoreV1().ConfigMaps(sandbox.Namespace).Get(ctx, "splittable-scheduler", metav1.GetOptions{})
	if err != nil {
		return "", err
	}
	var config schedulerv1.KubeSchedulerConfiguration
	if err := yaml.Unmarshal([]byte(installed.Data["config.yaml"]), &config); err != nil {
		return "", err
	}
	config.Profiles[0].SchedulerName, config.Extenders[0].URLPrefix = &scheduler, l.replica().ExtenderURL
	if !v.extended {
		config.Extenders = nil
	}
	if v.sampled {
		config.PercentageOfNodesToScore = nil
	}
	text, err := yaml.Marshal(config)
	return string(text), err
}
