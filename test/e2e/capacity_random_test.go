package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/test/harness"
)

const (
	randomDevice = "example.com/device"
	randomZone   = "example.com/zone"
	randomTaint  = "example.com/dedicated"
)

// A randomCluster is a pool of uneven, loaded nodes and a template for tasks.
type randomCluster struct {
	*harness.Env
	t     *testing.T
	rand  *rand.Rand
	nodes []*corev1.Node

	template            corev1.PodSpec
	step, memoryPerStep int64
	tasks               int
}

func newRandomCluster(t *testing.T, random *rand.Rand) *randomCluster {
	c := &randomCluster{Env: harness.New(t), t: t, rand: random}
	c.Create(&nodev1.RuntimeClass{
		ObjectMeta: metav1.ObjectMeta{Name: c.Namespace}, Handler: "heavy", Overhead: &nodev1.Overhead{PodFixed: c.amounts(500)},
	})
	waitAdmitted(c.Env, c.Pod("probe", "0", func(pod *corev1.Pod) { pod.Spec.RuntimeClassName = &c.Namespace }))
	c.template, c.step = c.constrained(c.podSpec()), []int64{100, 250, 1000}[c.rand.IntN(3)]
	c.memoryPerStep = c.step * c.rand.Int64N(3) << 20
	for i := range 14 {
		c.addNode(i)
	}
	return c
}

func (c *randomCluster) oneIn(n int) bool { return c.rand.IntN(n) == 0 }

// amounts draws up to so many millicores, and twice as many MiB.
func (c *randomCluster) amounts(most int64) corev1.ResourceList {
	return corev1.ResourceList{
		corev1.ResourceCPU:    sizing.Quantity(corev1.ResourceCPU, (1+c.rand.Int64N(most/50))*50),
		corev1.ResourceMemory: sizing.Quantity(corev1.ResourceMemory, (1+c.rand.Int64N(2*most))<<20),
	}
}

func (c *randomCluster) container(name string, most int64) corev1.Container {
	container, amounts := corev1.Container{Name: name, Image: "busybox"}, c.amounts(most)
	if c.oneIn(3) {
		amounts[corev1.ResourceEphemeralStorage] = resource.MustParse("1Gi")
	}
	if c.oneIn(3) {
		container.Resources.Limits = amounts
	} else {
		container.Resources.Requests = amounts
	}
	return container
}

func (c *randomCluster) podSpec() corev1.PodSpec {
	spec := corev1.PodSpec{Containers: []corev1.Container{c.container("worker", 2000)}}
	c.Confine(&spec)
	if c.oneIn(3) {
		helper := c.container("helper", 500)
		helper.Resources = corev1.ResourceRequirements{Limits: corev1.ResourceList{randomDevice: resource.MustParse("1")}}
		spec.Containers = append(spec.Containers, helper)
	}
	for i := range c.rand.IntN(3) {
		container := c.container(fmt.Sprint("init-", i), 6000)
		if c.oneIn(2) {
			container = c.container(container.Name, 1000)
			container.RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
		}
		spec.InitContainers = append(spec.InitContainers, container)
	}
	if c.oneIn(3) {
		spec.RuntimeClassName = &c.Namespace
	}
	if c.oneIn(5) {
		// No containers above can add up to more.
		spec.Resources = &corev1.ResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("7")}}
	}
	return spec
}

func (c *randomCluster) constrained(spec corev1.PodSpec) corev1.PodSpec {
	switch c.rand.IntN(3) {
	case 0:
		spec.NodeSelector[randomZone] = "a"
	case 1:
		spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
			NodeSelectorTerms: []corev1.NodeSelectorTerm{{}, {MatchExpressions: []corev1.NodeSelectorRequirement{
				{Key: randomZone, Operator: corev1.NodeSelectorOpNotIn, Values: []string{"b"}},
			}}},
		}}}
	}
	for _, key := range []string{randomTaint, corev1.TaintNodeUnschedulable} {
		if c.oneIn(3) {
			spec.Tolerations = append(spec.Tolerations, corev1.Toleration{Key: key, Operator: corev1.TolerationOpExists})
		}
	}
	return spec
}

func (c *randomCluster) taskOf(steps int64) *v1alpha1.SplittableTask {
	c.tasks++
	task := c.Task(fmt.Sprint("task-", c.tasks), fmt.Sprint(steps*c.step, "m"))
	task.Spec.Template.Spec = *c.template.DeepCopy()
	task.Spec.Shards.CPUStep = resource.NewMilliQuantity(c.step, resource.DecimalSI)
	if c.memoryPerStep > 0 {
		task.Spec.Memory = resource.NewQuantity(steps*c.memoryPerStep, resource.BinarySI)
	}
	return task
}

// addNode makes the first node roomy and open to all, so that some task fits.
func (c *randomCluster) addNode(index int) {
	node := c.Node("64", func(node *corev1.Node) {
		node.Labels[randomZone] = "a"
		node.Status.Allocatable[corev1.ResourceEphemeralStorage] = resource.MustParse("100Gi")
		node.Status.Allocatable[randomDevice] = resource.MustParse("8")
		if index > 0 {
			c.roughen(node)
		}
		node.Status.Capacity = node.Status.Allocatable
	})
	c.Must(c.Sandbox.AddNodes(c.t.Context(), node))
	c.nodes = append(c.nodes, node)
	for i := range c.rand.IntN(4) {
		c.addResident(fmt.Sprintf("resident-%d-%d", index, i), node.Name)
	}
	if index > 0 && c.oneIn(14) {
		c.SetNodeReady(node, corev1.ConditionFalse)
		c.WaitFor(node, "to be tainted", func() bool {
			return slices.ContainsFunc(node.Spec.Taints, func(taint corev1.Taint) bool {
				return taint.Key == corev1.TaintNodeNotReady && taint.Effect == corev1.TaintEffectNoSchedule
			})
		})
	}
}

func (c *randomCluster) roughen(node *corev1.Node) {
	for name, amount := range c.amounts(40000) {
		amount.Add(corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("4"), corev1.ResourceMemory: resource.MustParse("8Gi")}[name])
		node.Status.Allocatable[name] = amount
	}
	switch c.rand.IntN(16) {
	case 0:
		node.Labels[randomZone] = "b"
	case 1:
		delete(node.Labels, randomZone)
	case 2:
		node.Spec.Unschedulable = true
	case 3, 4:
		effect := []corev1.TaintEffect{corev1.TaintEffectNoSchedule, corev1.TaintEffectPreferNoSchedule}[c.rand.IntN(2)]
		node.Spec.Taints = append(node.Spec.Taints, corev1.Taint{Key: randomTaint, Effect: effect})
	case 5, 6:
		node.Status.Allocatable[corev1.ResourcePods] = resource.MustParse("2")
	case 7, 8:
		node.Status.Allocatable[corev1.ResourceEphemeralStorage] = resource.MustParse("1Gi")
	case 9, 10:
		node.Status.Allocatable[randomDevice] = *resource.NewQuantity(c.rand.Int64N(2), resource.DecimalSI)
	}
}

func slowToEnd(pod *corev1.Pod) {
	pod.Spec.TerminationGracePeriodSeconds = new(int64(3600))
	metav1.SetMetaDataAnnotation(&pod.ObjectMeta, sandbox.AnnotationTerminateFor, "1h")
}

// addResident puts a pod on a node, in one of the states that count differently.
// It stays Pending, so that the simulated kubelet leaves its status alone.
func (c *randomCluster) addResident(name, node string) {
	pod := c.PodNamed(name)
	pod.Spec = c.podSpec()
	slowToEnd(pod)
	pod.Annotations[sandbox.AnnotationStayPending] = "true"
	state := c.rand.IntN(8)
	if state == 0 {
		pod.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "example.com/hold"}}
		c.Create(pod)
		c.UpdateStatus(pod, func() { pod.Status.NominatedNodeName = node })
		return
	}
	pod.Spec.NodeName = node
	c.Create(pod)
	switch state {
	case 1:
		c.Delete(pod)
	case 2:
		c.ExitPod(name, c.rand.Int32N(2))
	case 3, 4:
		allocated, actual := c.amounts(4000), c.amounts(4000)
		c.UpdateStatus(pod, func() {
			pod.Status.ContainerStatuses = []corev1.ContainerStatus{
				{Name: "worker", AllocatedResources: allocated, Resources: &corev1.ResourceRequirements{Requests: actual}},
			}
			if state == 4 {
				pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodResizePending, Status: corev1.ConditionTrue, Reason: corev1.PodReasonInfeasible}}
			}
		})
	}
}
