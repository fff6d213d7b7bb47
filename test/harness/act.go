package harness

import (
	"reflect"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

// Create creates objects in order.
func (e *Env) Create(objects ...client.Object) {
	e.t.Helper()
	for _, object := range objects {
		e.Must(e.Client.Create(e.t.Context(), object))
	}
}

// Delete deletes objects, without waiting for them to go.
func (e *Env) Delete(objects ...client.Object) {
	e.t.Helper()
	for _, object := range objects {
		e.Must(e.Client.Delete(e.t.Context(), object))
	}
}

// Refresh replaces an object with the API server's copy.
func (e *Env) Refresh(object client.Object) {
	e.t.Helper()
	e.Must(e.get(object))
}

// get reads into an empty object, since decoding in place would keep fields that have since been cleared.
func (e *Env) get(object client.Object) error {
	target := reflect.ValueOf(object).Elem()
	blank := reflect.New(target.Type())
	fresh, _ := reflect.TypeAssert[client.Object](blank)
	fresh.GetObjectKind().SetGroupVersionKind(object.GetObjectKind().GroupVersionKind())
	if err := e.Client.Get(e.t.Context(), client.ObjectKeyFromObject(object), fresh); err != nil {
		return err
	}
	target.Set(blank.Elem())
	return nil
}

// Update refreshes an object, lets edit change it, and writes it. On a conflict it starts over.
func (e *Env) Update(object client.Object, edit func()) {
	e.t.Helper()
	e.Must(e.rewrite(object, edit, func() error { return e.Client.Update(e.t.Context(), object) }))
}

// UpdateStatus is Update for the status subresource.
func (e *Env) UpdateStatus(object client.Object, edit func()) {
	e.t.Helper()
	e.Must(e.rewrite(object, edit, func() error { return e.Client.Status().Update(e.t.Context(), object) }))
}

func (e *Env) rewrite(object client.Object, edit func(), write func() error) error {
	backoff := retry.DefaultRetry
	backoff.Steps = 50
	return retry.RetryOnConflict(backoff, func() error {
		if err := e.get(object); err != nil {
			return err
		}
		edit()
		return write()
	})
}

// PodNamed refers to a pod of the test's namespace, such as a shard's, without reading it.
func (e *Env) PodNamed(name string) *corev1.Pod {
	return &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: name}}
}

// Pods lists a task's pods, ended ones included.
func (e *Env) Pods(task *v1alpha1.SplittableTask) []corev1.Pod {
	e.t.Helper()
	var pods corev1.PodList
	ofTask := client.MatchingLabels{v1alpha1.TaskUIDLabel: string(task.UID)}
	e.Must(e.Client.List(e.t.Context(), &pods, client.InNamespace(task.Namespace), ofTask))
	return pods.Items
}

// ExitPod reports that a pod's containers exited: it succeeds on code 0 and otherwise fails.
func (e *Env) ExitPod(name string, code int32) {
	e.t.Helper()
	phase, reason := corev1.PodSucceeded, "Completed"
	if code != 0 {
		phase, reason = corev1.PodFailed, "Error"
	}
	pod := e.PodNamed(name)
	e.UpdateStatus(pod, func() {
		pod.Status.Phase, pod.Status.ObservedGeneration, pod.Status.ContainerStatuses = phase, pod.Generation, nil
		for _, container := range pod.Spec.Containers {
			pod.Status.ContainerStatuses = append(pod.Status.ContainerStatuses, corev1.ContainerStatus{
				Name: container.Name, Image: container.Image,
				State: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{
					ExitCode: code, Reason: reason, FinishedAt: metav1.Now(),
				}},
			})
		}
	})
}

// RejectPod fails a pod the way a kubelet does when it refuses to admit it, with a reason such as "OutOfcpu".
func (e *Env) RejectPod(name, reason string) {
	e.t.Helper()
	pod := e.PodNamed(name)
	e.UpdateStatus(pod, func() {
		pod.Status.Phase, pod.Status.Reason, pod.Status.Message = corev1.PodFailed, reason, "Pod was rejected: "+reason
	})
}

// Finish waits for a task to run, lets its running shards succeed, and waits for it to succeed.
func (e *Env) Finish(task *v1alpha1.SplittableTask) {
	e.t.Helper()
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	for _, shard := range task.Status.Shards {
		if shard.Phase == v1alpha1.ShardRunning {
			e.ExitPod(shard.Pod, 0)
		}
	}
	e.WaitPhase(task, v1alpha1.PhaseSucceeded)
}

// SetNodeReady writes a node's Ready condition. The node controller then taints or untaints it.
func (e *Env) SetNodeReady(node *corev1.Node, status corev1.ConditionStatus) {
	e.t.Helper()
	e.UpdateStatus(node, func() {
		node.Status.Conditions = []corev1.NodeCondition{{
			Type: corev1.NodeReady, Status: status, LastHeartbeatTime: metav1.Now(), LastTransitionTime: metav1.Now(),
		}}
	})
}
