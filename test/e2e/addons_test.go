package e2e

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

func TestShardsTellAutoscalersAndMeshes(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	listen := func(task *v1alpha1.SplittableTask, port int32) {
		task.Spec.Template.Spec.Containers[0].Ports = []corev1.ContainerPort{{Name: "grpc", ContainerPort: port}}
	}
	task := startTask(e, "task", "4", func(task *v1alpha1.SplittableTask) { listen(task, 9000) })
	if got := e.Pods(task)[0].Annotations; got["karpenter.sh/do-not-disrupt"] != "true" || got["cluster-autoscaler.kubernetes.io/safe-to-evict"] != "false" {
		t.Errorf("the pod's annotations are %v", got)
	}
	expectPort := func(want string) {
		if got := e.Kubectl("get", "service/task", "--output=jsonpath={.spec.ports[*]['name','port']}"); got != want {
			t.Errorf("the Service's ports are %q, want %q", got, want)
		}
	}
	expectPort("grpc 9000")
	e.Update(task, func() { task.Spec.Suspend = true })
	e.WaitFor(task, "to be editable", func() bool { return !task.Status.SizeLocked })
	e.Update(task, func() { task.Spec.Suspend = false; listen(task, 9001) })
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	expectPort("grpc 9001")
}
