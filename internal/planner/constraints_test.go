package planner

import (
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/capacity"
)

// withSpec merges YAML into the template's spec.
func withSpec(text string) edit {
	return func(task *v1alpha1.SplittableTask) {
		if err := yaml.UnmarshalStrict([]byte(text), &task.Spec.Template.Spec); err != nil {
			panic(err)
		}
	}
}

func app(name string) edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Name, task.Spec.Template.Labels = name, map[string]string{"app": name}
	}
}

func atMost(cpu string) edit { return limited(v1alpha1.ShardLimits{MaxCPU: amount(cpu)}) }

var withPort = withSpec("containers: [{name: worker, ports: [{containerPort: 22, hostPort: 22}]}]")

func withTerm(kind, app string) edit {
	return withSpec(fmt.Sprintf("affinity: {%s: {requiredDuringSchedulingIgnoredDuringExecution: "+
		"[{topologyKey: name, labelSelector: {matchLabels: {app: %s}}}]}}", kind, app))
}

func mounting(claim string) edit {
	return withSpec("volumes: [{name: v, persistentVolumeClaim: {claimName: " + claim + "}}]")
}

func podWithPort(uid types.UID, node string) *constraints.Pod {
	pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{UID: uid}, Spec: taskOf("1", withPort).Spec.Template.Spec}
	pod.Spec.NodeName = node
	return recordOf(pod)
}

// attachedDisk adds a claim that is bound to a CSI volume.
func attachedDisk(store *constraints.Store, name string, mode corev1.PersistentVolumeAccessMode) {
	meta := metav1.ObjectMeta{Namespace: "team", Name: name, Annotations: map[string]string{"pv.kubernetes.io/bind-completed": "yes"}}
	modes := []corev1.PersistentVolumeAccessMode{mode}
	store.SetClaim(volumes.NewClaim(&corev1.PersistentVolumeClaim{
		ObjectMeta: meta, Spec: corev1.PersistentVolumeClaimSpec{VolumeName: name, AccessModes: modes},
	}))
	store.SetVolume(volumes.NewVolume(&corev1.PersistentVolume{ObjectMeta: meta, Spec: corev1.PersistentVolumeSpec{
		AccessModes: modes, PersistentVolumeSource: corev1.PersistentVolumeSource{CSI: &corev1.CSIPersistentVolumeSource{Driver: "disk"}},
	}}))
}

func TestAnUnmetConstraintIsNamed(t *testing.T) {
	var store constraints.Store
	attachedDisk(&store, "once", corev1.ReadWriteOnce)
	attachedDisk(&store, "one-pod", corev1.ReadWriteOncePod)
	spread := "topologySpreadConstraints: [{topologyKey: %s, maxSkew: 1, minDomains: 3, " +
		"whenUnsatisfiable: DoNotSchedule, labelSelector: {matchLabels: {app: t}}}]"
	for want, constrain := range map[string]edit{
		"host port 22/TCP (one shard per node)":                                  withPort,
		"anti-affinity between its shards (over name)":                           withTerm("podAntiAffinity", "t"),
		"satisfies the pod affinity":                                             withTerm("podAffinity", "t"),
		"2 not matching the pod affinity":                                        withTerm("podAffinity", "absent"),
		"topology spread over name (maxSkew 1, and only 2 of minDomains 3 exist": withSpec(fmt.Sprintf(spread, "name")),
		"2 without the label rack that the topology spread needs":                withSpec(fmt.Sprintf(spread, "rack")),
		`ReadWriteOnce on volume claim "once"`:                                   mounting("once"),
		`ReadWriteOncePod on volume claim "one-pod"`:                             mounting("one-pod"),
		`volume claim "absent" does not exist`:                                   mounting("absent"),
	} {
		in := inputOf(t, emptyNodes("8", "8"), taskOf("12", app("t"), atMost("4"), constrain))
		in.Constraints = store.Snapshot()
		if wait := plan(t, in)[0].Wait; wait == nil || wait.Reason != v1alpha1.ReasonUnmetConstraints || !strings.Contains(wait.Message, want) {
			t.Errorf("got %v, want a wait that says %q", wait, want)
		}
	}
}

func TestConstraintsWithinABatch(t *testing.T) {
	preferring := withSpec("affinity: {nodeAffinity: {preferredDuringSchedulingIgnoredDuringExecution: " +
		"[{weight: 1, preference: {matchExpressions: [{key: name, operator: In, values: [n2, n3]}]}}]}}")
	for name, test := range map[string]struct {
		nodes []string
		tasks []*v1alpha1.SplittableTask
		want  string
	}{
		"an earlier task gives up its port": {
			[]string{"4", "8"}, []*v1alpha1.SplittableTask{taskOf("2", withPort), taskOf("2", withPort, onlyOn("n0"))}, "n1=2; n0=2",
		},
		"an earlier task moves away from one that shuns it": {
			[]string{"4", "8"},
			[]*v1alpha1.SplittableTask{taskOf("2", app("a")), taskOf("2", app("b"), withTerm("podAntiAffinity", "a"), onlyOn("n0"))},
			"n1=2; n0=2",
		},
		"an earlier task moves to where its follower fits too": {
			[]string{"4", "8"}, []*v1alpha1.SplittableTask{taskOf("4", app("a")), taskOf("3", app("b"), withTerm("podAffinity", "a"))},
			"n1=4; n1=3",
		},
		"a task follows a later one": {
			[]string{"4", "8"},
			[]*v1alpha1.SplittableTask{taskOf("2", app("b"), withTerm("podAffinity", "a")), taskOf("6", app("a"))}, "n1=2; n1=6",
		},
		"preferences hold under constraints": {
			[]string{"4", "4", "16", "16"}, []*v1alpha1.SplittableTask{taskOf("8", withPort, atMost("4"), preferring)}, "n2=4 n3=4",
		},
	} {
		if got := outline(plan(t, inputOf(t, emptyNodes(test.nodes...), test.tasks...))); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestAStarvingTaskKeepsCapacityOnlyIfTasksAreInItsWay(t *testing.T) {
	for holderIsShard, want := range map[bool]string{true: "UnmetConstraints; Queued; Queued", false: "UnmetConstraints; n1=1; n0=4"} {
		in := inputOf(t, emptyNodes("5", "5"),
			taskOf("8", withPort, atMost("4"), waitingFor(time.Hour)), taskOf("1", withPort), taskOf("4", onlyOn("n0")))
		var store constraints.Store
		store.SetPod(podWithPort("holder", "n0"))
		if in.Constraints = store.Snapshot(); holderIsShard {
			holder := taskOf("1", withPort)
			holder.Status.Shards = []v1alpha1.Shard{{Node: "n0", PodUID: "holder", Phase: v1alpha1.ShardRunning}}
			in.Tasks = append(in.Tasks, holder)
		}
		if got := outline(plan(t, in)); got != want {
			t.Errorf("with a shard in the way: %t: got %q, want %q", holderIsShard, got, want)
		}
	}
}

func TestCostlySelectorsDelayOnlyTheirOwnNamespace(t *testing.T) {
	var store constraints.Store
	for i := range 5000 {
		pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: "team", UID: types.UID(fmt.Sprint(i))}}
		pod.Spec.NodeName = fmt.Sprint("n", i%50)
		store.SetPod(constraints.NewPod(pod, capacity.NewPod(pod)))
	}
	var tasks []*v1alpha1.SplittableTask
	for i := range 200 {
		// No index serves these, and no two tasks share them.
		requirements := strings.Repeat(fmt.Sprintf("{key: k%d, operator: Exists},", i), 64)
		tasks = append(tasks, taskOf("1", withSpec("affinity: {podAffinity: {requiredDuringSchedulingIgnoredDuringExecution: "+
			"[{topologyKey: name, labelSelector: {matchExpressions: ["+requirements+"]}}]}}")))
	}
	in := inputOf(t, emptyNodes(repeated("4", 50)...), append(tasks, taskOf("2", inOtherNamespace, withPort, atMost("1")))...)
	in.Constraints = store.Snapshot()
	decisions := plan(t, in)
	if got := counts([]Decision{decisions[0], decisions[199], decisions[200]}); got != "UnmetConstraints; Queued; 2" {
		t.Errorf("got %q", got)
	}
}

func TestTooManyOrInvalidConstraintsAreRefused(t *testing.T) {
	anti := func(terms string) edit {
		return withSpec("affinity: {podAntiAffinity: {requiredDuringSchedulingIgnoredDuringExecution: [" + terms + "]}}")
	}
	for want, spoil := range map[string]edit{
		"17 required terms":          anti(strings.Repeat("{topologyKey: a},", 17)),
		"65 requirements":            anti("{topologyKey: a, matchLabelKeys: [" + strings.Repeat("a,", 65) + "]}"),
		"1025 values and namespaces": anti("{topologyKey: a, namespaces: [" + strings.Repeat("a,", 1025) + "]}"),
		"65 volume claims":           withSpec("volumes: [" + strings.Repeat("{name: v, ephemeral: {}},", 65) + "]"),
		"1025 host ports":            withSpec("containers: [{name: w, ports: [" + strings.Repeat("{hostPort: 1},", 1025) + "]}]"),
		"has no topologyKey":         anti("{labelSelector: {}}"),
		`"Near" is not a valid`:      anti("{topologyKey: a, labelSelector: {matchExpressions: [{key: a, operator: Near}]}}"),
		"maxSkew must be at least 1": withSpec("topologySpreadConstraints: [{topologyKey: a, whenUnsatisfiable: DoNotSchedule}]"),
	} {
		task := taskOf("1", spoil)
		wait := podcost.NewProfile(task, sizing.LimitRanges{}, &corev1.Pod{Spec: task.Spec.Template.Spec}).Invalid
		if wait == nil || wait.Reason != v1alpha1.ReasonInvalidSpec || !strings.Contains(wait.Message, want) {
			t.Errorf("got %v, want a refusal that says %q", wait, want)
		}
	}
}

func TestAThousandShardsWithAHostPortGetANodeEach(t *testing.T) {
	fresh, lost := taskOf("1000", withPort, atMost("1")), taskOf("1000", withPort, atMost("1"))
	for i := range int32(1000) {
		lost.Status.Shards = append(lost.Status.Shards, v1alpha1.Shard{Index: i, CPU: *amount("1"), Phase: v1alpha1.ShardWaiting})
	}
	for _, task := range []*v1alpha1.SplittableTask{fresh, lost} {
		decision, nodes := plan(t, inputOf(t, emptyNodes(repeated("4", 5000)...), task))[0], map[string]bool{}
		for _, shard := range decision.Shards {
			nodes[shard.Node] = true
		}
		if len(nodes) != 1000 {
			t.Errorf("with %d lost shards: got %d nodes and %v", len(task.Status.Shards), len(nodes), decision.Wait)
		}
	}
}
