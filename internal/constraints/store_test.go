package constraints

import (
	"maps"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

func TestStoreReportsChangesThatMatterAndLeavesSnapshotsAlone(t *testing.T) {
	pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{UID: "1", Labels: map[string]string{v1alpha1.TaskUIDLabel: "t"}}}
	var store Store
	var snapshots []Snapshot
	steps := []struct {
		name     string
		edit     func()
		matters  bool
		presence Presence
	}{
		{"created", func() {}, false, Absent},
		{"nominated, which a shard's reservation covers", func() { pod.Status.NominatedNodeName = "n" }, false, Absent},
		{"bound", func() { pod.Spec.NodeName = "n" }, true, Bound},
		{"running", func() { pod.Status.Phase = corev1.PodRunning }, false, Bound},
		{"labelled", func() { pod.Labels["app"] = "web" }, true, Bound},
		{"deleted", func() { pod.DeletionTimestamp = new(metav1.Now()) }, true, Terminating},
		{"ended", func() { pod.Status.Phase = corev1.PodFailed }, true, Absent},
	}
	for _, step := range steps {
		step.edit()
		if matters := store.SetPod(NewPod(pod, capacity.NewPod(pod))); matters != step.matters {
			t.Errorf("%s: matters is %t", step.name, matters)
		}
		snapshots = append(snapshots, store.Snapshot())
	}
	for i, step := range steps {
		presence, isUnbound := Absent, snapshots[i].UnboundShards["1"] != nil
		for _, onNode := range snapshots[i].Pods["n"] {
			presence = onNode.Presence
		}
		if presence != step.presence || len(snapshots[i].Pods["n"]) > 1 || isUnbound != (i < 2) {
			t.Errorf("%s: the snapshot has become %+v", step.name, snapshots[i])
		}
	}
	if len(store.pods)+len(store.byNode.entries) > 0 {
		t.Error("the store still has the pod")
	}
}

func TestEqualLabelsAndTermsAreShared(t *testing.T) {
	record := func(index string) *Pod {
		pod := &corev1.Pod{
			ObjectMeta: metav1.ObjectMeta{Labels: map[string]string{"app": "web", "empty": "", v1alpha1.ShardIndexLabel: index}},
			Spec: corev1.PodSpec{NodeName: "n", Affinity: &corev1.Affinity{PodAntiAffinity: &corev1.PodAntiAffinity{
				RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{{
					TopologyKey: "zone", LabelSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"a": "1", "b": "2"}},
				}},
			}}},
		}
		return NewPod(pod, capacity.NewPod(pod))
	}
	a, b := record("0"), record("1")
	if a.Labels.pairs != b.Labels.pairs || a.Demands != b.Demands {
		t.Error("two shards of a task do not share their labels and terms")
	}
	if l := b.Labels; l.Get(v1alpha1.ShardIndexLabel) != "1" || l.Get("app") != "web" || !l.Has("empty") || l.Has("web") {
		t.Errorf("the labels are %q and %q", l.pairs.Value(), l.own)
	}
}

func TestReplicasShareAllButTheirOwnLabels(t *testing.T) {
	of := func(index string) map[string]string {
		return map[string]string{"app": "db", appsv1.PodIndexLabel: index, appsv1.StatefulSetPodNameLabel: "db-" + index}
	}
	a, b := NewLabels(of("0")), NewLabels(of("1"))
	if a.pairs != b.pairs || a == b || !maps.Equal(maps.Collect(b.All), of("1")) {
		t.Errorf("the labels are %v and %v", maps.Collect(a.All), maps.Collect(b.All))
	}
	// A template may have any label, and each of its shards keeps it.
	first, last := of("0"), of("0")
	first[v1alpha1.ShardIndexLabel], last[v1alpha1.ShardIndexLabel] = "0", "7"
	if got := NewLabels(first).ofShard(7); got != NewLabels(last) {
		t.Errorf("shard 7 has the labels %v", maps.Collect(got.All))
	}
}

func TestOnlyEqualDemandsAreShared(t *testing.T) {
	term := []*Term{newTerm("team", corev1.PodAffinityTerm{TopologyKey: "zone"})}
	other := []*Term{newTerm("team", corev1.PodAffinityTerm{TopologyKey: "rack"})}
	var kept []*Demands
	for _, demands := range []Demands{
		{Affinity: term}, {AntiAffinity: term}, {AntiAffinity: other}, {AntiAffinity: term, Claims: []string{"data"}},
		{Ports: []Port{{Number: 80}}}, {Ports: []Port{{Number: 80, IP: "127.0.0.1"}}},
	} {
		if kept = append(kept, shared(demands)); !kept[len(kept)-1].equal(&demands) {
			t.Errorf("%+v became %+v", demands, kept[len(kept)-1])
		}
	}
}

func TestOnlyEqualTraitsAreShared(t *testing.T) {
	record := func(namespace, app string, port int32) *Pod {
		pod := &corev1.Pod{
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Labels: map[string]string{"app": app}},
			Spec:       corev1.PodSpec{NodeName: "n", Containers: []corev1.Container{{Ports: []corev1.ContainerPort{{HostPort: port}}}}},
		}
		return NewPod(pod, capacity.NewPod(pod))
	}
	first := record("a", "web", 80)
	if record("a", "web", 80).Traits != first.Traits {
		t.Error("two replicas do not share their traits")
	}
	for _, other := range []*Pod{record("b", "web", 80), record("a", "db", 80), record("a", "web", 81)} {
		if other.Traits == first.Traits {
			t.Errorf("another pod got the traits %+v", first.Traits)
		}
	}
}
