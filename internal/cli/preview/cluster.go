// Package preview runs the controller's planner on a copy of a cluster, whether
// that came from files or from an API server. It changes nothing.
package preview

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/admission"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/dra"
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
	// Devices is nil if nothing is known of DRA.
	Devices *dra.Inventory
	// Constraints has the pods again, with the namespaces and the storage objects.
	Constraints constraints.Store
	// StorageUnknown is true if volumes are to be left out of the plan.
	StorageUnknown bool
	// NewClaims are those that the input would create. [Cluster.CreateClaims] adds them to Constraints.
	NewClaims []*corev1.PersistentVolumeClaim
}

// Rooms returns each node's free capacity, after its pods and the reservations of planned tasks.
func (c *Cluster) Rooms() []capacity.NodeRoom { return c.ledger().Snapshot() }

func (c *Cluster) ledger() *capacity.Ledger {
	ledger := capacity.NewLedger()
	for _, node := range c.Nodes {
		ledger.SetNode(node)
	}
	if c.Devices != nil {
		for _, node := range c.Devices.Nodes() {
			ledger.SetDevices(node, c.Devices.Devices(node))
		}
	}
	for _, pod := range c.Pods {
		ledger.SetPod(pod)
	}
	for _, task := range c.tasksWithPodUIDs() {
		// As in the controller, a deleted task holds room only by the pods that it still has.
		if task.DeletionTimestamp == nil {
			ledger.SetReservations(types.UID(Name(task).String()), extender.Reservations(task))
		}
	}
	ledger.ExpireUnbound(time.Now())
	return ledger
}
