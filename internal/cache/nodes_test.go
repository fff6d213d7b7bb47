package cache

import (
	"maps"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestOnlyTheLedgerKeepsANode(t *testing.T) {
	cache, labels := New(productRules), map[string]string{"zone": "a", "spot": ""}
	record := newNodeRecord(&corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: "n", UID: "uid", Labels: labels}})
	cache.setNode(record)
	if rooms := cache.Ledger.Snapshot(); len(rooms) != 1 || !maps.Equal(rooms[0].Node.Labels, labels) {
		t.Errorf("the ledger has %v", rooms)
	}
	if record.value.node != nil || record.GetUID() != "uid" {
		t.Errorf("the informer keeps %+v", record)
	}
	if cache.deleteNode(record); cache.Ledger.HasNode("n") {
		t.Error("what the informer keeps is not enough to delete the node")
	}
}

func TestNodesOfOneSizeShareTheirResources(t *testing.T) {
	sized := func(cpu string) *corev1.ResourceList {
		list := corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(cpu)}
		return newNodeRecord(&corev1.Node{Status: corev1.NodeStatus{Allocatable: list}}).value.allocatable
	}
	if first := sized("8"); sized("8") != first || sized("7999m").Cpu().MilliValue() != 7999 {
		t.Error("nodes must share their list if, and only if, it is equal")
	}
}
