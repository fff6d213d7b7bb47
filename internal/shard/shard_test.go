package shard

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/sizing"
)

func plannedTask() *v1alpha1.SplittableTask {
	task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "render", UID: "uid"}}
	task.Spec.Template.Spec.Containers = []corev1.Container{{Name: "worker"}}
	task.Status.Shards = []v1alpha1.Shard{{Node: "n1", CPU: resource.MustParse("4"), Pod: "render-0-0"}}
	return task
}

func firstPod(task *v1alpha1.SplittableTask) *corev1.Pod {
	return NewBuilder(task, sizing.LimitRanges{}, "").Pod(task.Status.Shards[0])
}

func cpu(amount string) corev1.ResourceList {
	if amount == "" {
		return nil
	}
	return corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(amount)}
}

func TestNamesAreLegalAndDistinct(t *testing.T) {
	long := strings.Repeat("a", 252)
	services := map[string]bool{}
	for _, name := range []string{"render", "a.b", "a-b", "9lives", "t9lives", long + "x", long + "y", long[:59], long[:60], long[:47] + "." + long[:20]} {
		task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Name: name}}
		service := ServiceName(task)
		problems := append(validation.IsDNS1035Label(service), validation.IsDNS1123Label(Hostname(task, v1alpha1.MaxShards-1))...)
		if len(problems) > 0 || services[service] {
			t.Errorf("%s gets Service %s: taken is %t, problems are %q", name, service, services[service], problems)
		}
		services[service] = true
	}
	if !services["render"] || !services[long[:59]] {
		t.Error("a name that DNS allows was changed")
	}
}

func TestPinIsInEveryTerm(t *testing.T) {
	zone := func(name string) []corev1.NodeSelectorRequirement {
		return []corev1.NodeSelectorRequirement{{Key: "zone", Operator: corev1.NodeSelectorOpIn, Values: []string{name}}}
	}
	task := plannedTask()
	task.Spec.Template.Spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
		NodeSelectorTerms: []corev1.NodeSelectorTerm{{MatchExpressions: zone("a")}, {}, {MatchExpressions: zone("b")}},
	}}}
	before := task.DeepCopy()
	pod := firstPod(task)
	pin := []corev1.NodeSelectorRequirement{{Key: "metadata.name", Operator: corev1.NodeSelectorOpIn, Values: []string{"n1"}}}
	want := []corev1.NodeSelectorTerm{{MatchExpressions: zone("a"), MatchFields: pin}, {MatchExpressions: zone("b"), MatchFields: pin}}
	if diff := cmp.Diff(want, pod.Spec.Affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms); diff != "" || pod.Spec.NodeName != "" {
		t.Errorf("nodeName is %q; terms (-want +got):\n%s", pod.Spec.NodeName, diff)
	}
	if diff := cmp.Diff(before, task); diff != "" {
		t.Errorf("building changed the task:\n%s", diff)
	}
}

func TestTemplateCannotSetIdentity(t *testing.T) {
	task := plannedTask()
	task.Spec.Template.ObjectMeta = metav1.ObjectMeta{
		Namespace: "kube-system", Name: "other", Finalizers: []string{"example.com/keep"},
		Labels: map[string]string{v1alpha1.TaskUIDLabel: "forged", "team": "a"},
	}
	pod := firstPod(task)
	if pod.Namespace != "team" || pod.Name != "render-0-0" || pod.Labels[v1alpha1.TaskUIDLabel] != "uid" || pod.Labels["team"] != "a" ||
		!cmp.Equal(pod.Finalizers, []string{v1alpha1.TrackingFinalizer}) || !metav1.IsControlledBy(pod, task) {
		t.Errorf("got %+v", pod.ObjectMeta)
	}
}

func TestLimitCoversTheShare(t *testing.T) {
	for name, test := range map[string]struct {
		request, limit         string
		rule                   corev1.LimitRangeItem
		limitToShare           bool
		wantRequest, wantLimit string
	}{
		"nothing":            {wantRequest: "4"},
		"both":               {request: "500m", limit: "1", wantRequest: "4500m", wantLimit: "5"},
		"a limit alone":      {limit: "1", wantRequest: "5", wantLimit: "5"},
		"limitToShare":       {request: "1", limit: "9", limitToShare: true, wantRequest: "5", wantLimit: "5"},
		"a low default":      {rule: corev1.LimitRangeItem{Default: cpu("1")}, wantRequest: "4", wantLimit: "4"},
		"a high default":     {rule: corev1.LimitRangeItem{Default: cpu("16")}, wantRequest: "4", wantLimit: "16"},
		"a ratio on a limit": {rule: corev1.LimitRangeItem{Max: cpu("16"), MaxLimitRequestRatio: cpu("1.5")}, wantRequest: "4", wantLimit: "6"},
	} {
		task := plannedTask()
		task.Spec.LimitToShare = test.limitToShare
		task.Spec.Template.Spec.Containers[0].Resources = corev1.ResourceRequirements{Requests: cpu(test.request), Limits: cpu(test.limit)}
		test.rule.Type = corev1.LimitTypeContainer
		bounds := sizing.NewLimitRanges([]corev1.LimitRange{{Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{test.rule}}}})
		got := NewBuilder(task, bounds, "").Pod(task.Status.Shards[0]).Spec.Containers[0].Resources
		if diff := cmp.Diff(corev1.ResourceRequirements{Requests: cpu(test.wantRequest), Limits: cpu(test.wantLimit)}, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestEachPlanHasItsOwnHostfile(t *testing.T) {
	task := plannedTask()
	first := Hostfile(task).Name
	if task.Status.Shards[0].Phase = v1alpha1.ShardRunning; Hostfile(task).Name != first {
		t.Error("progress renamed the hostfile")
	}
	if task.Status.Shards[0].CPU = resource.MustParse("5"); Hostfile(task).Name == first {
		t.Error("another plan has the same hostfile")
	}
}

func TestTheTemplatesScaleDownAnnotationsWin(t *testing.T) {
	task := plannedTask()
	task.Spec.Template.Annotations = map[string]string{"karpenter.sh/do-not-disrupt": "30m"}
	pod := firstPod(task)
	ProtectFromScaleDown(pod)
	if got := pod.Annotations; got["karpenter.sh/do-not-disrupt"] != "30m" || got["cluster-autoscaler.kubernetes.io/safe-to-evict"] != "false" {
		t.Errorf("got %v", got)
	}
}

func TestServiceListsEachPortOnceUnderItsOwnName(t *testing.T) {
	task := plannedTask()
	type ports = []corev1.ContainerPort
	task.Spec.Template.Spec.Containers = []corev1.Container{
		{Ports: ports{{Name: "grpc", ContainerPort: 90}, {ContainerPort: 22}, {ContainerPort: 22, Protocol: corev1.ProtocolUDP}}},
		{Ports: ports{{Name: "grpc", ContainerPort: 91}, {Name: "ssh", ContainerPort: 22, Protocol: corev1.ProtocolTCP}}},
	}
	task.Spec.Template.Spec.InitContainers = []corev1.Container{
		{Ports: ports{{ContainerPort: 1}}},
		{Ports: ports{{ContainerPort: 2}}, RestartPolicy: new(corev1.ContainerRestartPolicyAlways)},
	}
	var got []string
	for _, port := range Service(task).Spec.Ports {
		got = append(got, port.Name+" "+port.TargetPort.String())
	}
	if diff := cmp.Diff([]string{"grpc 90", "tcp-22 22", "udp-22 22", "grpc-tcp-91 91", "tcp-2 2"}, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
