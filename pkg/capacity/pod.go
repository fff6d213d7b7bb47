package capacity

import (
	"slices"
	"strconv"
	"time"
	"unique"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"

	"splittable.dev/splittable/internal/intern"
)

// PlaceholderPriorityClass is that of pods that only hold room for a later use. Every
// reservation is in force against them, whatever its priority.
const PlaceholderPriorityClass = "splittable-placeholder"

// Pod is the little that a [Ledger] needs to know of a pod. It is immutable,
// and small enough for an informer to keep in place of the pod.
type Pod struct {
	Namespace, Name string
	UID             types.UID

	// Pods share these two with their like. node is where the pod is bound or, until then, nominated.
	node     unique.Handle[string]
	requests *Resources
	priority int32
	state    podState
	// daemon says that node is no nomination, but where a DaemonSet sends the pod.
	daemon bool
	// placeholder says that it has the [PlaceholderPriorityClass].
	placeholder bool
	// preempted says that the scheduler is the one that deletes it.
	preempted bool
	// created is when a daemon pod was created, and goneBy when a bound pod's
	// grace period ends. They are Unix times, or zero for other pods.
	created, goneBy int64
}

type podState uint8

const (
	waiting   podState = iota
	abandoned          // deleted before it was bound, which it now cannot be
	bound
	terminal
)

// NewPod makes the record of a pod.
func NewPod(pod *corev1.Pod) *Pod {
	record := &Pod{
		Namespace: intern.String(pod.Namespace),
		Name:      pod.Name,
		UID:       pod.UID,
		node:      unique.Make(pod.Spec.NodeName),
		priority:  schedulinghelper.PodPriority(pod),

		placeholder: pod.Spec.PriorityClassName == PlaceholderPriorityClass,
	}
	switch {
	case pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed:
		record.state = terminal
		return record
	case pod.Spec.NodeName != "":
		record.state = bound
		if pod.DeletionTimestamp != nil {
			record.goneBy = pod.DeletionTimestamp.Unix()
			record.preempted = slices.ContainsFunc(pod.Status.Conditions, preempted)
		}
	case pod.DeletionTimestamp != nil:
		record.state = abandoned
	default:
		node := pod.Status.NominatedNodeName
		if node == "" {
			node, record.daemon = daemonTarget(pod)
		}
		record.state, record.node = waiting, unique.Make(node)
		if record.daemon && !pod.CreationTimestamp.IsZero() {
			record.created = pod.CreationTimestamp.Unix()
		}
	}
	record.requests = sharedRequests(Footprint(pod))
	return record
}

var requestsPool intern.Pool[Resources]

func sharedRequests(requests Resources) *Resources {
	var key []byte
	for name, amount := range requests.All() {
		key = strconv.AppendInt(strconv.AppendQuote(key, string(name)), amount, 10)
	}
	return requestsPool.Get(string(key), func() *Resources { return new(requests) })
}

func preempted(condition corev1.PodCondition) bool {
	return condition.Type == corev1.DisruptionTarget && condition.Reason == corev1.PodReasonPreemptionByScheduler
}

// Settled reports whether the pod is past being scheduled: it is bound, has
// finished, or is being deleted.
func (p *Pod) Settled() bool { return p.state != waiting }

// Node returns the node that the pod is bound to. Until then it is the node that
// the pod is nominated for or that its DaemonSet sends it to, or else empty.
func (p *Pod) Node() string {
	if p.node == (unique.Handle[string]{}) {
		return ""
	}
	return p.node.Value()
}

// Requests returns the pod's [Footprint], or nothing if it has finished.
func (p *Pod) Requests() Resources {
	if p.requests == nil {
		return Resources{}
	}
	return *p.requests
}

// GoneBy returns when the grace period of a bound pod that is being deleted ends. It is zero for other pods.
func (p *Pod) GoneBy() time.Time {
	if p.goneBy == 0 {
		return time.Time{}
	}
	return time.Unix(p.goneBy, 0)
}

// id falls back on the name because pods in hand-written files have no UID.
func (p *Pod) id() types.UID {
	if p.UID != "" {
		return p.UID
	}
	return types.UID(p.Namespace + "/" + p.Name)
}

// masks reports whether the pod counts in place of its reservation, or no longer needs it.
func (p *Pod) masks() bool { return p.state == bound || p.state == terminal }

func (p *Pod) countsLike(o *Pod) bool {
	return p.state == o.state && p.node == o.node && p.daemon == o.daemon && p.preempted == o.preempted &&
		p.priority == o.priority && p.goneBy == o.goneBy && p.Requests().Equal(o.Requests())
}
