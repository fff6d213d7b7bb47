package chaos

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/chaos/watcher"
)

const (
	// Only the namespace limited has a ResourceQuota.
	unlimited, limited = "chaos", "limited"
	quotaCores         = "18"

	poolLabel, rackLabel = "example.com/pool", "example.com/rack"
	// The nodes of the main pool each have a resident pod of one core. Spare nodes exist only while they are needed.
	mainPool, sparePool = "main", "spare"

	low, high, patient, highest = "low", "high", "patient", "highest"
)

var namespaces = []string{unlimited, limited}

// A machine has 4Gi for each core.
type machine struct {
	cores, devices   int64
	zone, rack, pool string
}

var machines = map[string]machine{
	"n0": {4, 0, "a", "1", mainPool}, "n2": {8, 2, "a", "1", mainPool}, "n5": {16, 4, "a", "2", mainPool},
	"n1": {5, 0, "b", "1", mainPool}, "n3": {8, 2, "b", "1", mainPool}, "n4": {12, 4, "b", "2", mainPool},
	"s0": {8, 0, "a", "2", sparePool}, "s1": {8, 0, "b", "2", sparePool},
}

func machinesOf(pool string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(machines)), func(name string) bool { return machines[name].pool != pool })
}

func newNode(name string) *corev1.Node {
	m := machines[name]
	node := sandbox.Node(name, fmt.Sprint(m.cores), fmt.Sprint(4*m.cores, "Gi"))
	maps.Copy(node.Labels, map[string]string{corev1.LabelTopologyZone: m.zone, rackLabel: m.rack, poolLabel: m.pool})
	if m.devices > 0 {
		devices := *resource.NewQuantity(m.devices, resource.DecimalSI)
		node.Status.Capacity[watcher.Device], node.Status.Allocatable[watcher.Device] = devices, devices
	}
	return node
}

// administer creates the namespaces, the quota and the priority classes.
func (c *cluster) administer(ctx context.Context) (err error) {
	for _, namespace := range namespaces {
		err = errors.Join(err, c.AddNamespace(ctx, namespace))
	}
	for name, value := range map[string]int32{low: -10, patient: 50, high: 100, highest: 1000} {
		class := &schedulingv1.PriorityClass{ObjectMeta: metav1.ObjectMeta{Name: name}, Value: value}
		if name == patient {
			class.PreemptionPolicy = new(corev1.PreemptNever)
		}
		err = errors.Join(err, c.create(ctx, class))
	}
	return errors.Join(err, c.create(ctx, &corev1.ResourceQuota{
		ObjectMeta: metav1.ObjectMeta{Namespace: limited, Name: "cores"},
		Spec:       corev1.ResourceQuotaSpec{Hard: corev1.ResourceList{corev1.ResourceRequestsCPU: resource.MustParse(quotaCores)}},
	}))
}

func (c *cluster) populate(ctx context.Context) (err error) {
	for _, name := range machinesOf(mainPool) {
		resident := c.newPod("resident", 1000, 0)
		resident.Spec.NodeName, resident.Spec.Tolerations = name, []corev1.Toleration{{Operator: corev1.TolerationOpExists}}
		resident.Spec.PriorityClassName = highest
		err = errors.Join(err, c.create(ctx, newNode(name)), c.create(ctx, resident))
	}
	return err
}
