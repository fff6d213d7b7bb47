// Package scenario draws small clusters and tasks that mix host ports, pod affinity,
// topology spread, volumes and operating systems, and judges plans for them by brute
// force. It shares no code with the planner.
//
// All of a scenario's names and label keys start with its prefix, so that many can
// share one cluster and its two namespaces.
package scenario

import (
	"fmt"
	"math/rand/v2"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
)

// TeamLabel is a label of namespaces. Each of the two has its own name as the value.
const TeamLabel = "scenario.example.com/team"

// maxShards keeps brute force quick.
const maxShards = 4

// Scenario is a cluster and the tasks that arrive in it.
type Scenario struct {
	Prefix     string
	Namespaces [2]string
	Nodes      []*corev1.Node
	// Pods are bound.
	Pods []*corev1.Pod
	// Storage has the drivers, classes, volumes and claims, in an order in which they can be created.
	Storage []client.Object
	Tasks   []*v1alpha1.SplittableTask

	claims map[string]*claim
	random *rand.Rand
}

// New draws a scenario.
func New(seed uint64, prefix string, namespaces [2]string) *Scenario {
	s := &Scenario{
		Prefix: prefix, Namespaces: namespaces, claims: map[string]*claim{}, random: rand.New(rand.NewPCG(seed, 12)),
	}
	for i := range 2 + s.random.IntN(4) {
		s.addNode(i)
	}
	for i := range pick(s, 0, 0, 1, 1, 2) {
		s.addClaim(fmt.Sprintf("%s-c%d", prefix, i))
	}
	for i := range s.random.IntN(4) {
		s.addPod(i)
	}
	for i := range 1 + s.random.IntN(3) {
		s.addTask(i)
	}
	return s
}

func (s *Scenario) oneIn(n int) bool { return s.random.IntN(n) == 0 }

func pick[T any](s *Scenario, choices ...T) T { return choices[s.random.IntN(len(choices))] }

// Key returns one of the scenario's own label keys. Its nodes, and no others, have the key "node".
func (s *Scenario) Key(name string) string { return s.Prefix + ".example.com/" + name }

func (s *Scenario) zone(i int) string { return fmt.Sprintf("%s-z%d", s.Prefix, i) }

func cores(count int) resource.Quantity {
	return *resource.NewQuantity(int64(count), resource.DecimalSI)
}

func (s *Scenario) addNode(i int) {
	node := sandbox.Node(fmt.Sprintf("%s-n%d", s.Prefix, i), fmt.Sprint(2+s.random.IntN(7)), "1Ti")
	node.Labels[s.Key("node")], node.Labels[s.Key("rack")] = pick(s, "new", "new", "old"), pick(s, "r0", "r1")
	if !s.oneIn(10) {
		zone := s.zone(s.random.IntN(3))
		node.Labels[s.Key("zone")], node.Labels[corev1.LabelTopologyZone] = zone, zone
	}
	if s.oneIn(8) {
		node.Labels[corev1.LabelOSStable], node.Labels["beta.kubernetes.io/os"] = "windows", "windows"
	}
	if s.oneIn(12) {
		node.Spec.Taints = []corev1.Taint{{Key: s.Key("taint"), Effect: corev1.TaintEffectNoSchedule}}
	}
	s.Nodes = append(s.Nodes, node)
}

func (s *Scenario) template() (namespace string, template corev1.PodTemplateSpec) {
	template.Labels = map[string]string{s.Key("app"): pick(s, "a", "b"), s.Key("version"): pick(s, "1", "2")}
	spec := &template.Spec
	spec.Containers = []corev1.Container{{Name: "worker", Image: "busybox"}}
	spec.Affinity = &corev1.Affinity{}
	if s.oneIn(4) {
		s.addPort(spec)
	}
	if s.oneIn(4) {
		spec.Affinity.PodAntiAffinity = &corev1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: s.terms()}
	}
	return s.Namespaces[pick(s, 0, 0, 0, 1)], template
}

func (s *Scenario) addPort(spec *corev1.PodSpec) {
	port := corev1.ContainerPort{ContainerPort: pick[int32](s, 80, 80, 81), Protocol: pick(s, "", "", corev1.ProtocolUDP)}
	if spec.HostNetwork = s.oneIn(3); !spec.HostNetwork {
		port.HostPort, port.HostIP = port.ContainerPort, pick(s, "", "0.0.0.0", "127.0.0.1", "127.0.0.2")
	}
	if !s.oneIn(4) {
		spec.Containers[0].Ports = []corev1.ContainerPort{port}
		return
	}
	spec.InitContainers = []corev1.Container{{Name: "init", Image: "busybox", Ports: []corev1.ContainerPort{port}}}
	if s.oneIn(2) {
		spec.InitContainers[0].RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
	}
}

func (s *Scenario) selector() *metav1.LabelSelector {
	app := metav1.LabelSelectorRequirement{Key: s.Key("app"), Operator: metav1.LabelSelectorOpExists}
	switch s.random.IntN(4) {
	case 0:
		return &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{app}}
	case 1:
		app.Operator, app.Values = metav1.LabelSelectorOpIn, []string{"a", "b"}
		return &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{app}}
	}
	return &metav1.LabelSelector{MatchLabels: map[string]string{s.Key("app"): pick(s, "a", "b")}}
}

func (s *Scenario) terms() []corev1.PodAffinityTerm {
	terms := make([]corev1.PodAffinityTerm, pick(s, 1, 1, 1, 2))
	for i := range terms {
		term := &terms[i]
		term.LabelSelector = s.selector()
		term.TopologyKey = pick(s, corev1.LabelHostname, corev1.LabelHostname, s.Key("zone"), s.Key("rack"))
		key := []string{pick(s, s.Key("version"), v1alpha1.TaskUIDLabel, v1alpha1.ShardIndexLabel)}
		switch s.random.IntN(10) {
		case 0, 1:
			term.MatchLabelKeys = key
		case 2:
			term.MismatchLabelKeys = key
		case 3:
			term.LabelSelector.MatchExpressions = append(term.LabelSelector.MatchExpressions, metav1.LabelSelectorRequirement{
				Key: v1alpha1.ShardIndexLabel, Operator: metav1.LabelSelectorOpIn, Values: []string{"0"},
			})
		}
		switch s.random.IntN(8) {
		case 0:
			term.Namespaces = []string{pick(s, s.Namespaces[:]...)}
		case 1:
			term.NamespaceSelector = &metav1.LabelSelector{}
		case 2:
			team := pick(s, s.Namespaces[:]...)
			term.NamespaceSelector = &metav1.LabelSelector{MatchLabels: map[string]string{TeamLabel: team}}
		}
	}
	return terms
}

func (s *Scenario) spread(key string) corev1.TopologySpreadConstraint {
	c := corev1.TopologySpreadConstraint{
		TopologyKey: key, MaxSkew: pick[int32](s, 1, 1, 2), WhenUnsatisfiable: corev1.DoNotSchedule,
		LabelSelector: s.selector(),
	}
	if s.oneIn(3) {
		c.MinDomains = new(pick[int32](s, 2, 3))
	}
	if s.oneIn(3) {
		c.MatchLabelKeys = []string{pick(s, s.Key("version"), v1alpha1.TaskUIDLabel, v1alpha1.ShardIndexLabel)}
	}
	// The nodes of other scenarios have a hostname too.
	if key != corev1.LabelHostname && s.oneIn(3) {
		c.NodeAffinityPolicy = new(corev1.NodeInclusionPolicyIgnore)
	}
	if s.oneIn(3) {
		c.NodeTaintsPolicy = new(corev1.NodeInclusionPolicyHonor)
	}
	return c
}

func (s *Scenario) addPod(i int) {
	namespace, template := s.template()
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace, pod.Name = namespace, fmt.Sprintf("%s-p%d", s.Prefix, i)
	node := pick(s, s.Nodes...)
	pod.UID, pod.Spec.NodeName = types.UID(pod.Name), node.Name
	if s.free(node, s.Pods) > 1 && s.oneIn(2) {
		pod.Spec.Containers[0].Resources.Requests = corev1.ResourceList{corev1.ResourceCPU: cores(1)}
	}
	name := s.Prefix + "-c0"
	if c := s.claims[name]; c != nil && c.bound && c.domains[node.Name] != "" && !c.used && namespace == s.Namespaces[0] {
		c.used = true
		mount(&pod.Spec, name)
	}
	s.Pods = append(s.Pods, pod)
}

func (s *Scenario) addTask(i int) {
	namespace, template := s.template()
	spec := &template.Spec
	spec.NodeSelector = map[string]string{}
	nodes := corev1.NodeSelectorRequirement{
		Key: s.Key("node"), Operator: corev1.NodeSelectorOpIn, Values: []string{"new", pick(s, "old", "old", "old", "none")},
	}
	spec.Affinity.NodeAffinity = &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: selectorOf(nodes)}
	if s.oneIn(4) {
		spec.Affinity.PodAffinity = &corev1.PodAffinity{RequiredDuringSchedulingIgnoredDuringExecution: s.terms()}
	}
	for _, key := range []string{corev1.LabelHostname, s.Key("zone")} {
		if s.oneIn(5) {
			spec.TopologySpreadConstraints = append(spec.TopologySpreadConstraints, s.spread(key))
		}
	}
	if s.oneIn(4) {
		spec.OS = &corev1.PodOS{Name: corev1.Linux}
	}
	for k := range len(s.claims) {
		if namespace == s.Namespaces[0] && s.oneIn(2) {
			mount(spec, fmt.Sprintf("%s-c%d", s.Prefix, k))
		}
	}
	task := &v1alpha1.SplittableTask{}
	task.Namespace, task.Name = namespace, fmt.Sprintf("%s-t%d", s.Prefix, i)
	total := 1 + s.random.IntN(8)
	task.UID, task.Spec.CPU, task.Spec.Template = types.UID(task.Name), cores(total), template
	task.Spec.Shards.MaxCount, task.Spec.Shards.MaxWait = new(int32(maxShards)), new(intstr.FromInt32(0))
	if s.oneIn(2) {
		task.Spec.Shards.MaxCPU = new(cores((total+maxShards-1)/maxShards + s.random.IntN(2)))
	} else if total >= 2 && s.oneIn(3) {
		task.Spec.Shards.MinCPU = new(cores(2))
	}
	s.Tasks = append(s.Tasks, task)
}

func selectorOf(requirement corev1.NodeSelectorRequirement) *corev1.NodeSelector {
	return &corev1.NodeSelector{NodeSelectorTerms: []corev1.NodeSelectorTerm{
		{MatchExpressions: []corev1.NodeSelectorRequirement{requirement}},
	}}
}
