package capacity

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/yaml"
)

const gpu = "example.com/gpu"

func parse[Object corev1.Pod | corev1.Node](t *testing.T, text string) *Object {
	t.Helper()
	var parsed Object
	if err := yaml.UnmarshalStrict([]byte(text), &parsed); err != nil {
		t.Fatal(err)
	}
	return &parsed
}

// list reads "cpu=2 memory=1Gi".
func list(text string) corev1.ResourceList {
	result := corev1.ResourceList{}
	for pair := range strings.FieldsSeq(text) {
		name, amount, _ := strings.Cut(pair, "=")
		result[corev1.ResourceName(name)] = resource.MustParse(amount)
	}
	return result
}

func amounts(text string) Resources { return FromList(list(text)) }

func node(name, allocatable string) *corev1.Node {
	return &corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Status:     corev1.NodeStatus{Allocatable: list("pods=110 " + allocatable)},
	}
}

func container(requests string) corev1.Container {
	return corev1.Container{Name: "main", Resources: corev1.ResourceRequirements{Requests: list(requests)}}
}

type podOption func(*corev1.Pod)

// pod makes the record of a pod whose UID is its name.
func pod(name, requests string, options ...podOption) *Pod {
	p := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name, UID: types.UID(name)},
		Spec:       corev1.PodSpec{Containers: []corev1.Container{container(requests)}},
	}
	for _, option := range options {
		option(p)
	}
	return NewPod(p)
}

func on(node string) podOption { return func(p *corev1.Pod) { p.Spec.NodeName = node } }

func nominatedTo(node string) podOption {
	return func(p *corev1.Pod) { p.Status.NominatedNodeName = node }
}

// pinnedBy pins a pod of this kind of owner to the node "n".
func pinnedBy(kind string) podOption {
	return func(p *corev1.Pod) {
		p.OwnerReferences = []metav1.OwnerReference{{Kind: kind, Controller: new(true)}}
		p.Spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
			NodeSelectorTerms: []corev1.NodeSelectorTerm{{MatchFields: []corev1.NodeSelectorRequirement{
				{Key: metav1.ObjectNameField, Operator: corev1.NodeSelectorOpIn, Values: []string{"n"}},
			}}},
		}}}
	}
}

func refused(p *corev1.Pod) {
	p.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodScheduled, Reason: corev1.PodReasonUnschedulable}}
}

func withPriority(priority int32) podOption {
	return func(p *corev1.Pod) { p.Spec.Priority = &priority }
}

func behindGate(p *corev1.Pod) { p.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "gate"}} }
func deleting(p *corev1.Pod)   { p.DeletionTimestamp = &metav1.Time{} }
func succeeded(p *corev1.Pod)  { p.Status.Phase = corev1.PodSucceeded }
func failed(p *corev1.Pod)     { p.Status.Phase = corev1.PodFailed }

func reserve(podUID types.UID, node, requests string) []Reservation {
	return []Reservation{{Namespace: "default", Pod: string(podUID), PodUID: podUID, Node: node, Requests: amounts(requests)}}
}

// oneNode is a ledger with the node "n" of 10 cores.
func oneNode() *Ledger {
	l := NewLedger()
	l.SetNode(node("n", "cpu=10 memory=10Gi"))
	return l
}

func signalled(changes <-chan struct{}) bool {
	select {
	case <-changes:
		return true
	default:
		return false
	}
}
