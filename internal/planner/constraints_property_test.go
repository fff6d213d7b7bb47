package planner

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	helpers "k8s.io/component-helpers/storage/volume"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/extender"
	"splittable.dev/splittable/test/scenario"
)

var scenarios = flag.Uint64("scenarios", 300, "how many scenarios TestConstraintsAgainstBruteForce draws")

// world plays the API server and the scheduler for one scenario.
type world struct {
	*scenario.Scenario
	t      *testing.T
	store  constraints.Store
	bound  []*corev1.Pod
	claims map[string]*corev1.PersistentVolumeClaim
}

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{Scenario: scenario.New(seed, "s", [2]string{"red", "blue"}), t: t}
	w.claims = map[string]*corev1.PersistentVolumeClaim{}
	for _, name := range w.Namespaces {
		meta := metav1.ObjectMeta{Name: name, Labels: map[string]string{scenario.TeamLabel: name}}
		w.store.SetNamespace(constraints.NewNamespace(&corev1.Namespace{ObjectMeta: meta}))
	}
	for _, object := range w.Storage {
		switch object := object.(type) {
		case *storagev1.CSIDriver:
			w.store.SetDriver(volumes.NewDriver(object))
		case *storagev1.StorageClass:
			w.store.SetClass(volumes.NewClass(object))
		case *corev1.PersistentVolume:
			object.Status.Phase = corev1.VolumeAvailable
			w.store.SetVolume(volumes.NewVolume(object))
		case *corev1.PersistentVolumeClaim:
			w.claims[object.Name] = object
			metav1.SetMetaDataAnnotation(&object.ObjectMeta, helpers.AnnBindCompleted, "yes")
			w.store.SetClaim(volumes.NewClaim(object))
		}
	}
	w.bind(w.Pods)
	return w
}

func recordOf(pod *corev1.Pod) *constraints.Pod {
	pod = pod.DeepCopy()
	constraints.MergeLabelKeys(pod)
	return constraints.NewPod(pod, capacity.NewPod(pod))
}

func (w *world) bind(pods []*corev1.Pod) {
	for _, pod := range pods {
		w.bound = append(w.bound, pod)
		w.store.SetPod(recordOf(pod))
		for _, mounted := range pod.Spec.Volumes {
			if claim := w.claims[mounted.Name]; claim.Spec.VolumeName == "" {
				volume := w.VolumeFor(claim, pod.Spec.NodeName)
				claim.Spec.VolumeName, volume.Status.Phase = volume.Name, corev1.VolumeBound
				w.store.SetVolume(volumes.NewVolume(volume))
				w.store.SetClaim(volumes.NewClaim(claim))
			}
		}
	}
}

// pass plans those of the tasks that need it, and stores the decisions.
func (w *world) pass(tasks []*v1alpha1.SplittableTask) (placed []*v1alpha1.SplittableTask) {
	ledger := capacity.NewLedger()
	for _, node := range w.Nodes {
		ledger.SetNode(node)
	}
	for _, pod := range w.bound {
		ledger.SetPod(capacity.NewPod(pod))
	}
	in := Input{Tasks: w.Tasks, Constraints: w.store.Snapshot(), Now: noon}
	for _, task := range tasks {
		if taskstatus.NeedsPlan(task) {
			probe, err := podcost.Probe(task, sizing.LimitRanges{}, "")
			if err != nil {
				w.t.Fatal(err)
			}
			constraints.MergeLabelKeys(probe)
			in.Waiting = append(in.Waiting, Candidate{Task: task, Profile: podcost.NewProfile(task, sizing.LimitRanges{}, probe)})
		}
	}
	for _, task := range w.Tasks {
		ledger.SetReservations(task.UID, extender.Reservations(task))
	}
	in.Nodes = ledger.Snapshot()
	for i, decision := range plan(w.t, in) {
		if decision.Apply(in.Waiting[i].Task, noon); decision.Wait == nil {
			placed = append(placed, in.Waiting[i].Task)
		}
	}
	return placed
}

// start judges the pending shards together, and binds them.
func (w *world) start() {
	var plans []scenario.Plan
	for _, task := range w.Tasks {
		var pods scenario.Plan
		for i := range task.Status.Shards {
			if shard := &task.Status.Shards[i]; shard.Phase == v1alpha1.ShardPending {
				pods = append(pods, scenario.PodOf(task, *shard))
				shard.Phase, shard.PodUID = v1alpha1.ShardRunning, pods[len(pods)-1].UID
			}
		}
		plans = append(plans, pods)
	}
	if err := w.Judge(w.bound, plans); err != nil {
		w.fail("%s: %v", scenario.Describe(plans...), err)
	}
	w.bind(slices.Concat(plans...))
}

// settle runs passes until no more tasks start. None that is left may fit.
func (w *world) settle() {
	for w.start(); len(w.pass(w.Tasks)) > 0; {
		w.start()
	}
	for _, task := range w.Tasks {
		if taskstatus.NeedsPlan(task) && taskstatus.Count(task)[v1alpha1.ShardWaiting] <= 1 {
			if found := w.Search(w.bound, []*v1alpha1.SplittableTask{task}, v1alpha1.MaxShards); found != nil {
				w.fail("%s waits (%s), but fits as %s", task.Name, taskstatus.Unplanned(task).Message, scenario.Describe(found...))
			}
		}
	}
}

func (w *world) lose(task *v1alpha1.SplittableTask, index int) {
	shard := &task.Status.Shards[index]
	w.store.DeletePod(&constraints.Pod{UID: shard.PodUID})
	w.bound = slices.DeleteFunc(w.bound, func(pod *corev1.Pod) bool { return pod.UID == shard.PodUID })
	shard.Phase, shard.Node, shard.Pod, shard.PodUID = v1alpha1.ShardWaiting, "", "", types.UID("")
}

func (w *world) fail(format string, args ...any) {
	w.t.Helper()
	dump, _ := yaml.Marshal(w.Scenario)
	w.t.Fatalf("%s\nbound: %s\n%s", fmt.Sprintf(format, args...), scenario.Describe(w.bound), dump)
}

// checkBound requires that no placement of a batch beats its lower bound, and that a lone task's cut is the best.
func (w *world) checkBound(placed []*v1alpha1.SplittableTask) {
	var fresh []*v1alpha1.SplittableTask
	for _, task := range placed {
		fresh = append(fresh, &v1alpha1.SplittableTask{ObjectMeta: task.ObjectMeta, Spec: task.Spec})
	}
	unbeaten := int(placed[0].Status.Plan.LowerBound)
	if len(placed) == 1 {
		unbeaten = max(unbeaten, len(placed[0].Status.Shards))
	}
	if unbeaten > 1 {
		if found := w.Search(w.bound, fresh, unbeaten-1); found != nil {
			w.fail("%s has fewer shards than %d: %+v", scenario.Describe(found...), unbeaten, placed[0].Status.Plan)
		}
	}
}

// checkRearrangement requires that the second task waits only if no other cut of the first lets both start.
func (w *world) checkRearrangement(placed []*v1alpha1.SplittableTask) {
	if len(w.Tasks) < 2 || placed[0] != w.Tasks[0] || slices.Contains(placed, w.Tasks[1]) {
		return
	}
	first := &v1alpha1.SplittableTask{ObjectMeta: placed[0].ObjectMeta, Spec: placed[0].Spec}
	if found := w.Search(w.bound, []*v1alpha1.SplittableTask{first, w.Tasks[1]}, 3); found != nil {
		w.fail("the second task waits (%s), but both fit as %s", taskstatus.Unplanned(w.Tasks[1]).Message, scenario.Describe(found...))
	}
}

func TestConstraintsAgainstBruteForce(t *testing.T) {
	t.Parallel()
	ran, started, waiting := uint64(0), 0, 0
	for seed := range *scenarios {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			w, random := newWorld(t, seed), rand.New(rand.NewPCG(seed, 1))
			if random.IntN(3) == 0 {
				// Each task meets the earlier ones as reserved shards.
				for i := range w.Tasks {
					w.pass(w.Tasks[i : i+1])
				}
			} else if placed := w.pass(w.Tasks); len(placed) > 0 {
				w.checkBound(placed)
				w.checkRearrangement(placed)
			}
			w.settle()
			for _, task := range w.Tasks {
				if len(task.Status.Shards) == 0 {
					waiting++
					continue
				}
				started++
				for range random.IntN(3) {
					w.lose(task, random.IntN(len(task.Status.Shards)))
				}
			}
			w.settle()
			ran++
		})
	}
	t.Logf("%d tasks started and %d waited", started, waiting)
	if ran == *scenarios && (started < waiting/2 || waiting < started/4) {
		t.Error("the scenarios are too easy or too hard to show much")
	}
}
