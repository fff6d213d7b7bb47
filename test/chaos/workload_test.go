package chaos

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/chaos/watcher"
	"splittable.dev/splittable/test/harness"
)

const (
	ordinaryLabel = "chaos.splittable.dev/ordinary"
	// Together these ask for more than the cluster has, so that they compete for freed capacity.
	tasksAtOnce, podsAtOnce = 8, 3
	arrivalInterval         = 400 * time.Millisecond
)

func newContainer(name string, milliCPU int64) corev1.Container {
	container := corev1.Container{Name: name, Image: "busybox"}
	if milliCPU > 0 {
		container.Resources.Requests = corev1.ResourceList{corev1.ResourceCPU: *resource.NewMilliQuantity(milliCPU, resource.DecimalSI)}
	}
	return container
}

// newTemplate describes a pod for the main pool that runs for the given time, or for ever if that is 0.
func newTemplate(milliCPU int64, runFor time.Duration) corev1.PodTemplateSpec {
	annotations := map[string]string{sandbox.AnnotationStayPending: "", sandbox.AnnotationTerminateFor: "700ms"}
	if runFor > 0 {
		annotations[sandbox.AnnotationRunFor] = runFor.String()
	}
	return corev1.PodTemplateSpec{
		ObjectMeta: metav1.ObjectMeta{Annotations: annotations},
		Spec: corev1.PodSpec{
			RestartPolicy: corev1.RestartPolicyNever, NodeSelector: map[string]string{poolLabel: mainPool},
			Containers: []corev1.Container{newContainer("worker", milliCPU)},
		},
	}
}

func (c *cluster) newName(kind string) string { return fmt.Sprint(kind, c.names.Add(1)) }

func (c *cluster) newPod(kind string, milliCPU int64, runFor time.Duration) *corev1.Pod {
	template := newTemplate(milliCPU, runFor)
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace, pod.Name, pod.Labels = unlimited, c.newName(kind), map[string]string{ordinaryLabel: kind}
	return pod
}

// streamTasks keeps tasksAtOnce tasks unfinished until stop is closed. Users
// delete some of them early, and suspend others for a while.
func (c *cluster) streamTasks(ctx context.Context, d dice, stop <-chan struct{}) {
	var users sync.WaitGroup
	defer users.Wait()
	for tick(ctx, stop, arrivalInterval) {
		tasks, err := c.unfinishedTasks(ctx)
		if err != nil || len(tasks) >= tasksAtOnce {
			continue
		}
		task, delay := c.randomTask(d), d.between(500*time.Millisecond, 4*time.Second)
		// The pools cannot grow far, so several tasks' placeholders would block each other until they time out.
		if scalesUp(*task) && slices.ContainsFunc(tasks, scalesUp) {
			continue
		}
		var steps []func() error
		switch d.IntN(6) {
		case 0:
			task.Labels[watcher.DoomedLabel] = ""
			steps = append(steps, func() error { return c.Objects.Delete(ctx, task) })
		case 1:
			for _, suspend := range []bool{true, false} {
				steps = append(steps, func() error { return c.Objects.Patch(ctx, task, mergePatch(`{"spec":{"suspend":%t}}`, suspend)) })
			}
		}
		_ = c.create(ctx, task) // It fails only when the run has.
		users.Go(func() {
			for _, step := range steps {
				sleep(ctx, delay)
				_ = persist(ctx, func() error { return client.IgnoreNotFound(step()) })
			}
		})
	}
}

func (c *cluster) unfinishedTasks(ctx context.Context) ([]v1alpha1.SplittableTask, error) {
	var all v1alpha1.SplittableTaskList
	err := c.Objects.List(ctx, &all)
	var unfinished []v1alpha1.SplittableTask
	for _, task := range all.Items {
		if task.Status.Phase != v1alpha1.PhaseSucceeded && slices.Contains(namespaces, task.Namespace) {
			unfinished = append(unfinished, task)
		}
	}
	return unfinished, err
}

// streamPods keeps podsAtOnce ordinary pods going, through each scheduler. Some may preempt shards.
func (c *cluster) streamPods(ctx context.Context, d dice, stop <-chan struct{}) {
	for tick(ctx, stop, 3*arrivalInterval) {
		var pods corev1.PodList
		if c.Objects.List(ctx, &pods, client.MatchingLabels{ordinaryLabel: "pod"}) != nil {
			continue
		}
		going := 0
		for _, pod := range pods.Items {
			if !watcher.Ended(&pod) || c.Objects.Delete(ctx, &pod) != nil {
				going++
			}
		}
		if going < podsAtOnce {
			pod := c.newPod("pod", 500*(1+d.Int64N(4)), d.between(time.Second, 3*time.Second))
			pod.Spec.PriorityClassName = pick(d, "", "", "", high)
			if c.isBundled() {
				pod.Spec.SchedulerName = pick(d, harness.BundledScheduler, corev1.DefaultSchedulerName)
			}
			_ = c.create(ctx, pod) // It fails only when the run has.
		}
	}
}
