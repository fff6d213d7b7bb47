// Package preview runs the controller's planner on a copy of a cluster, whether
// that came from files or from an API server. It changes nothing.
package preview

import (
	"cmp"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/admission"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/extender"
)

// Cluster is all that a plan depends on.
type Cluster struct {
	Nodes []*corev1.Node
	Pods  []*capacity.Pod
	// Tasks are oldest first.
	Tasks []*v1alpha1.SplittableTask
	admission.Policies
}

// Rooms returns each node's free capacity, after its pods and the reservations of planned tasks.
func (c *Cluster) Rooms() []capacity.NodeRoom {
	ledger := capacity.NewLedger()
	for _, node := range c.Nodes {
		ledger.SetNode(node)
	}
	podUIDs := make(map[types.NamespacedName]types.UID, len(c.Pods))
	for _, pod := range c.Pods {
		ledger.SetPod(pod)
		podUIDs[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}] = pod.UID
	}
	for _, task := range c.Tasks {
		reservations := extender.Reservations(task)
		// A hand-written status has no UIDs, and would count its pods twice.
		for i, r := range reservations {
			reservations[i].PodUID = cmp.Or(r.PodUID, podUIDs[types.NamespacedName{Namespace: r.Namespace, Name: r.Pod}])
		}
		ledger.SetReservations(types.UID(Name(task).String()), reservations)
	}
	ledger.ExpireUnbound(time.Now())
	return ledger.Snapshot()
}
