package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	schedulerv1 "k8s.io/kube-scheduler/config/v1"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

// variant is the chart's scheduler configuration, or a baseline made from it.
type variant struct {
	name     string
	extender extenderKind
	sampled  bool
}

type extenderKind int

const (
	noExtender extenderKind = iota
	asInstalled
	withoutPrioritize
	// passThrough does no work and does not bind, so it shows what the protocol costs.
	passThrough
)

// Each variant's baseline is the nearest one above it that has no extender.
var variants = []variant{
	{"no extender", noExtender, false},
	{"Splittable, as installed", asInstalled, false},
	{"Splittable, weight 0", withoutPrioritize, false},
	{"an extender that does nothing", passThrough, false},
	{"no extender, sampling nodes", noExtender, true},
	{"Splittable, sampling nodes", asInstalled, true},
}

// ordinary measures how fast a scheduler binds a backlog of ordinary pods while
// some cores are reserved. The variants take turns, and each one's median counts.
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
	echo, echoURL, err := startEcho(ctx)
	if err != nil {
		return table{}, err
	}
	defer echo.stop()
	runs := make([][]bindings, len(variants))
	for round := range rounds {
		for i, v := range variants {
			seen, err := l.drainBacklog(ctx, fmt.Sprintf("round-%d-%d", round, i), v, echoURL, pods)
			if err != nil {
				return table{}, fmt.Errorf("%s: %w", v.name, err)
			}
			runs[i] = append(runs[i], seen)
		}
	}
	t := newTable(fmt.Sprintf("%d pods a round on %d nodes, with %g cores reserved.", pods, len(cluster), reserved),
		"Scheduler", "Pods a second", "Range", effortHeader, "Ratio", "Target")
	for _, ofVariant := range runs {
		slices.SortFunc(ofVariant, func(a, b bindings) int { return cmp.Compare(a.rate(), b.rate()) })
	}
	var baseline float64
	for i, v := range variants {
		median := runs[i][rounds/2]
		row := []string{
			v.name, fmt.Sprintf("%.0f", median.rate()),
			fmt.Sprintf("%.0f to %.0f", runs[i][0].rate(), runs[i][rounds-1].rate()),
			median.atLast.since(median.atFirst).perPod(pods),
		}
		if v.extender == noExtender {
			baseline = median.rate()
		} else {
			row = append(row, decimal(median.rate()/baseline))
		}
		if v.extender == asInstalled {
			row = append(row, verdict(median.rate()/baseline >= 0.7, "at least 0.7"))
		}
		t.add(row...)
	}
	return t, nil
}

// drainBacklog makes pods for a scheduler that does not run yet, starts it, and
// watches it bind them.
func (l live) drainBacklog(
	ctx context.Context, scheduler string, v variant, echoURL string, count int,
) (bindings, error) {
	size := workload.Shape{MilliCPU: 1000, MemoryMiB: 1024}
	pods := make([]*corev1.Pod, count)
	for i := range pods {
		pods[i] = workload.Pod(fmt.Sprint(scheduler, "-", i), size)
		pods[i].Spec.SchedulerName, pods[i].Annotations = scheduler, map[string]string{sandbox.AnnotationStayPending: ""}
	}
	config, err := l.schedulerConfig(ctx, scheduler, v, echoURL)
	if err := errors.Join(err, createPods(ctx, l.Client, pods)); err != nil {
		return bindings{}, err
	}
	// A baseline does not share the machine with the controller.
	if controller := l.replica().Controller; v.extender == noExtender || v.extender == passThrough {
		controller.Stop()
	} else if err := errors.Join(controller.Start(), controller.WaitReady(ctx)); err != nil {
		return bindings{}, err
	}
	startScheduler := func(ctx context.Context) error { return l.ConfigureScheduler(ctx, config) }
	return l.timeBindings(ctx, int64(count)*size.MilliCPU, startScheduler)
}

// schedulerConfig adapts the configuration that the chart installed.
func (l live) schedulerConfig(ctx context.Context, scheduler string, v variant, echoURL string) (string, error) {
	installed, err := l.Client.CoreV1().ConfigMaps(sandbox.Namespace).Get(ctx, "splittable-scheduler", metav1.GetOptions{})
	if err != nil {
		return "", err
	}
	var config schedulerv1.KubeSchedulerConfiguration
	if err := yaml.Unmarshal([]byte(installed.Data["config.yaml"]), &config); err != nil {
		return "", err
	}
	config.Profiles[0].SchedulerName, config.Extenders[0].URLPrefix = &scheduler, l.replica().ExtenderURL
	switch extender := &config.Extenders[0]; v.extender {
	case noExtender:
		config.Extenders = nil
	case withoutPrioritize:
		extender.PrioritizeVerb = ""
	case passThrough:
		extender.URLPrefix, extender.FilterVerb, extender.BindVerb = echoURL, "pass", ""
	}
	if v.sampled {
		config.PercentageOfNodesToScore = nil
	}
	text, err := yaml.Marshal(config)
	return string(text), err
}
