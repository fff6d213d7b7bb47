package gate

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
	"splittable.dev/splittable/pkg/capacity"
)

type cluster struct {
	constraints.Store
	Keeper
}

func (c *cluster) setShard(name string, spec corev1.PodSpec) {
	pod := &corev1.Pod{Spec: spec}
	pod.UID, pod.Labels = types.UID(name), map[string]string{v1alpha1.TaskUIDLabel: "t", "name": name}
	c.SetPod(constraints.NewPod(pod, capacity.NewPod(pod)))
}

func (c *cluster) expectClosed(t *testing.T, awaitAffinity bool, want string, gated ...types.UID) {
	t.Helper()
	var shards []Shard
	for _, uid := range gated {
		shards = append(shards, Shard{c.UnboundShard(uid), "n"})
	}
	nodes := func() []capacity.NodeRoom {
		return []capacity.NodeRoom{{Node: &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: "n", Labels: map[string]string{"zone": "z"}}}}}
	}
	if got := fmt.Sprint(sets.List(c.Closed(shards, new(c.Snapshot()), nodes, awaitAffinity))); got != want {
		t.Errorf("the gates of %s are closed, want %s", got, want)
	}
}

func TestAShardWaitsForThePodThatItsAffinityNeeds(t *testing.T) {
	spec := corev1.PodSpec{Affinity: &corev1.Affinity{PodAffinity: &corev1.PodAffinity{
		RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{{
			TopologyKey: "zone", LabelSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"name": "leader"}},
		}},
	}}}
	var c cluster
	c.setShard("leader", spec)
	c.setShard("worker", spec)
	c.expectClosed(t, true, "[worker]", "leader", "worker")
	c.expectClosed(t, false, "[]", "worker")
	spec.NodeName = "n"
	c.setShard("leader", spec)
	c.expectClosed(t, true, "[]", "worker")
}

func TestOnePodGoesFirstForAnUnboundClaim(t *testing.T) {
	claim := &corev1.PersistentVolumeClaim{ObjectMeta: metav1.ObjectMeta{Name: "data"}}
	spec := corev1.PodSpec{Volumes: []corev1.Volume{{VolumeSource: corev1.VolumeSource{
		PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name},
	}}}}
	var c cluster
	c.SetClaim(volumes.NewClaim(claim))
	for _, name := range []string{"a", "b", "c", "d"} {
		c.setShard(name, spec)
	}
	c.expectClosed(t, true, "[b]", "a", "b")
	c.expectClosed(t, true, "[c d]", "c", "d")
	c.DeletePod(c.UnboundShard("a"))
	c.expectClosed(t, true, "[c d]", "b", "c", "d")
	claim.Spec.VolumeName, claim.Annotations = "v", map[string]string{"pv.kubernetes.io/bind-completed": "yes"}
	c.SetClaim(volumes.NewClaim(claim))
	c.expectClosed(t, true, "[]", "c", "d")
}
