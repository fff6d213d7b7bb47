package chaos

import (
	"context"
	"fmt"
	"math"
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
	namespace     = "chaos"
	ordinaryLabel = "chaos.splittable.dev/ordinary"
	// Together these ask for more than the cluster has, so that they compete for freed capacity.
	tasksAtOnce, podsAtOnce = 7, 3
	arrivalInterval         = 600 * time.Millisecond
)

// Each node has 4Gi for each core, and a resident pod of one core.
var nodeCores = map[string]int64{"n0": 4, "n1": 5, "n2": 8, "n3": 8, "n4": 12, "n5": 16}

func newNode(name string) *corev1.Node {
	return sandbox.Node(name, fmt.Sprint(nodeCores[name]), fmt.Sprint(4*nodeCores[name], "Gi"))
}

func newContainer(name string, milliCPU int64) corev1.Container {
	container := corev1.Container{Name: name, Image: "busybox"}
	if milliCPU > 0 {
		container.Resources.Requests = corev1.ResourceList{corev1.ResourceCPU: *resource.NewMilliQuantity(milliCPU, resource.DecimalSI)}
	}
	return container
}

// newTemplate describes a pod that runs for the given time, or for ever if that is 0.
func newTemplate(milliCPU int64, runFor time.Duration) corev1.PodTemplateSpec {
	annotations := map[string]string{sandbox.AnnotationStayPending: "", sandbox.AnnotationTerminateFor: "700ms"}
	if runFor > 0 {
		annotations[sandbox.AnnotationRunFor] = runFor.String()
	}
	return corev1.PodTemplateSpec{
		ObjectMeta: metav1.ObjectMeta{Annotations: annotations},
		Spec:       corev1.PodSpec{RestartPolicy: corev1.RestartPolicyNever, Containers: []corev1.Container{newContainer("worker", milliCPU)}},
	}
}

func (c *cluster) newName(kind string) string { return fmt.Sprint(kind, c.names.Add(1)) }

func (c *cluster) newPod(kind string, milliCPU int64, runFor time.Duration) *corev1.Pod {
	template := newTemplate(milliCPU, runFor)
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace, pod.Name, pod.Labels = namespace, c.newName(kind), map[string]string{ordinaryLabel: kind}
	return pod
}

func (c *cluster) newTask(cores int64, runFor time.Duration) *v1alpha1.SplittableTask {
	return &v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: c.newName("task")},
		Spec: v1alpha1.SplittableTaskSpec{
			CPU: *resource.NewQuantity(cores, resource.DecimalSI), Template: newTemplate(0, runFor), BackoffLimit: new(int32(1000)),
		},
	}
}

// randomTask is always feasible once the cluster is empty.
func (c *cluster) randomTask(d dice) *v1alpha1.SplittableTask {
	cores := 2 + d.Int64N(20)
	task := c.newTask(cores, d.between(500*time.Millisecond, 2*time.Second))
	spec := &task.Spec
	spec.WorkItems = pick(d, nil, new(int64(2)), new(int64(1009)), new(int64(math.MaxInt64)))
	spec.Memory = pick(d, nil, resource.NewQuantity(cores<<30, resource.BinarySI), resource.NewQuantity(5*cores<<30, resource.BinarySI))
	spec.Shards.MaxCPU = pick(d, nil, nil, new(resource.MustParse("6")))
	spec.Recovery = pick(d, v1alpha1.RecoveryShard, v1alpha1.RecoveryShard, v1alpha1.RecoveryShard, v1alpha1.RecoveryTask)
	spec.TTLSecondsAfterFinished = pick(d, nil, new(int32(0)), new(int32(2)))
	if d.oneIn(4) {
		spec.Template.Spec.Containers = append(spec.Template.Spec.Containers, newContainer("helper", 250))
	}
	return task
}

// streamTasks keeps tasksAtOnce tasks unfinished until stop is closed. Users
// delete some of them early, and suspend others for a while.
func (c *cluster) streamTasks(ctx context.Context, d dice, stop <-chan struct{}) {
	var users sync.WaitGroup
	defer users.Wait()
	for tick(ctx, stop, arrivalInterval) {
		if tasks, err := c.unfinishedTasks(ctx); err != nil || len(tasks) >= tasksAtOnce {
			continue
		}
		task, delay := c.randomTask(d), d.between(500*time.Millisecond, 4*time.Second)
		var steps []func() error
		switch d.IntN(6) {
		case 0:
			task.Labels = map[string]string{watcher.DoomedLabel: ""}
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
	err := c.Objects.List(ctx, &all, client.InNamespace(namespace))
	var unfinished []v1alpha1.SplittableTask
	for _, task := range all.Items {
		if task.Status.Phase != v1alpha1.PhaseSucceeded {
			unfinished = append(unfinished, task)
		}
	}
	return unfinished, err
}

// streamPods keeps podsAtOnce ordinary pods going, through both schedulers.
func (c *cluster) streamPods(ctx context.Context, d dice, stop <-chan struct{}) {
	for tick(ctx, stop, 2*arrivalInterval) {
		var pods corev1.PodList
		if c.Objects.List(ctx, &pods, client.InNamespace(namespace), client.MatchingLabels{ordinaryLabel: "pod"}) != nil {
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
			pod.Spec.SchedulerName = pick(d, harness.BundledScheduler, corev1.DefaultSchedulerName)
			_ = c.create(ctx, pod) // It fails only when the run has.
		}
	}
}
