package chaos

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/chaos/watcher"
)

// settle checks that, with no more faults, all work gets done and nothing is left.
func (c *cluster) settle(ctx context.Context) error {
	c.note("none from here on")
	return c.await(ctx, c.watcher.Finished, func() error { return c.deleteOrdinaryPods(ctx) }, func() error { return c.fillAndClear(ctx) },
		func() error { return c.checkIdle(ctx) }, c.checkNoPanic)
}

// await repeats each step until it passes, with the watcher up to date.
func (c *cluster) await(ctx context.Context, steps ...func() error) error {
	for _, step := range steps {
		if err := errors.Join(persist(ctx, func() error { return c.watcher.Sync(ctx) }), persist(ctx, step)); err != nil {
			return err
		}
	}
	return nil
}

func (c *cluster) deleteOrdinaryPods(ctx context.Context) error {
	return c.Client.CoreV1().Pods(unlimited).DeleteCollection(ctx, *metav1.NewDeleteOptions(0), metav1.ListOptions{LabelSelector: ordinaryLabel + " in (pod, rival)"})
}

// fillAndClear runs a task that needs every core of the main pool but the residents', which finds
// capacity that leaked where no metric shows it. Then it deletes all tasks.
func (c *cluster) fillAndClear(ctx context.Context) error {
	var cores int64
	for _, name := range machinesOf(mainPool) {
		cores += machines[name].cores - 1
	}
	whole := c.newTask(cores, 100*time.Millisecond)
	return c.await(ctx,
		func() error { return c.create(ctx, whole) },
		c.watcher.Finished,
		func() (err error) {
			for _, namespace := range namespaces {
				err = errors.Join(err, c.Objects.DeleteAllOf(ctx, &v1alpha1.SplittableTask{}, client.InNamespace(namespace)))
			}
			return err
		},
		c.watcher.Empty,
		func() error { return c.checkNoOtherObjects(ctx) })
}

func (c *cluster) checkNoOtherObjects(ctx context.Context) error {
	var services corev1.ServiceList
	var hostfiles corev1.ConfigMapList
	var timers batchv1.JobList
	ours := client.HasLabels{v1alpha1.TaskUIDLabel}
	if err := errors.Join(c.Objects.List(ctx, &services, ours), c.Objects.List(ctx, &hostfiles, ours), c.Objects.List(ctx, &timers)); err != nil {
		return err
	}
	if len(services.Items)+len(hostfiles.Items)+len(timers.Items) > 0 {
		return &watcher.Violation{Rule: watcher.Leak, Detail: fmt.Sprintf(
			"%d Services, %d hostfiles and %d Jobs", len(services.Items), len(hostfiles.Items), len(timers.Items))}
	}
	return nil
}

// readGauges returns the replicas' gauges by whether they lead.
func (c *cluster) readGauges(ctx context.Context) (map[bool]watcher.Gauges, error) {
	gauges := map[bool]watcher.Gauges{}
	for _, replica := range c.Replicas() {
		metrics, err := c.Scrape(ctx, replica.Controller.MetricsURL)
		if err = errors.Join(err, replica.Controller.WaitReady(ctx)); err != nil {
			return nil, err
		}
		if metrics.Sum("go_goroutines") == 0 {
			return nil, errors.New("the metrics lack go_goroutines")
		}
		gauges[metrics.Sum("leader_election_master_status") > 0] = watcher.Gauges{
			ReservedCores: metrics.Sum("splittable_reserved_cpu_cores"), WaitingTasks: metrics.Sum("splittable_waiting_tasks"), Goroutines: metrics.Sum("go_goroutines"),
		}
	}
	if len(gauges) != replicas {
		return nil, errors.New("there is not one leader and one standby")
	}
	return gauges, nil
}

// warmUp takes the gauges to compare with, once a task has run. The released
// controller's would not do, so after an upgrade the first round's end provides them.
func (c *cluster) warmUp(ctx context.Context) error {
	if c.fromRelease {
		return c.fillAndClear(ctx)
	}
	return c.await(ctx, func() error { return c.fillAndClear(ctx) }, func() (err error) {
		c.fresh, err = c.readGauges(ctx)
		return err
	})
}

func (c *cluster) checkIdle(ctx context.Context) error {
	gauges, err := c.readGauges(ctx)
	if err != nil {
		return err
	}
	if c.fresh == nil {
		c.fresh = gauges
	}
	c.note("idle gauges by leadership: %+v; fresh: %+v", gauges, c.fresh)
	return errors.Join(gauges[true].Idle(c.fresh[true]), gauges[false].Idle(c.fresh[false]))
}

var crashLine = regexp.MustCompile(`(?m)^(panic:|fatal error:|WARNING: DATA RACE).*|.*Observed a panic.*`)

// checkNoPanic is needed because, among so many restarts, one more would not show.
func (c *cluster) checkNoPanic() error {
	for _, replica := range c.Replicas() {
		if line := crashLine.FindString(replica.Controller.Log()); line != "" {
			return fmt.Errorf("%s crashed: %s", replica.Controller.Name, line)
		}
	}
	return nil
}
