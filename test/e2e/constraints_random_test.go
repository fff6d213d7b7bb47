package e2e

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/informers"
	toolscache "k8s.io/client-go/tools/cache"
	volumehelpers "k8s.io/component-helpers/storage/volume"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
	"splittable.dev/splittable/test/scenario"
)

var (
	firstScenario = flag.Uint64("first-scenario", 0, "the first seed of TestConstraintsAgainstTheScheduler")
	scenarioCount = flag.Uint64("scenarios", 40, "how many seeds TestConstraintsAgainstTheScheduler tries")
)

const (
	// scenariosPerWave run side by side.
	scenariosPerWave = 50
	waveLabel        = "scenario.example.com/wave"
)

// TestConstraintsAgainstTheScheduler requires that the scheduler refuses no planned
// shard, that the rules which it does not check hold too, and that no task waits that fits.
//
// It is not parallel: a wave keeps the control plane so busy that other tests' tasks would miss their start deadline.
func TestConstraintsAgainstTheScheduler(t *testing.T) {
	e := harness.New(t)
	namespaces := [2]string{e.Namespace, e.Sub(t).Namespace}
	for _, name := range namespaces {
		namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name}}
		e.Update(namespace, func() { namespace.Labels[scenario.TeamLabel] = name })
	}
	var total tally
	for first, end := *firstScenario, *firstScenario+*scenarioCount; first < end && !t.Failed(); first += scenariosPerWave {
		w := &wave{Env: e, t: t, name: fmt.Sprintf("%s-w%d", e.Namespace, first), namespaces: namespaces, total: &total}
		for seed := first; seed < min(end, first+scenariosPerWave); seed++ {
			w.scenarios = append(w.scenarios, scenario.New(seed, fmt.Sprint("seed", seed), namespaces))
		}
		w.run()
		t.Logf("up to seed %d: %+v", first+uint64(len(w.scenarios))-1, total)
	}
	if total.Started == 0 || total.Waiting == 0 {
		t.Errorf("the scenarios show too little: %+v", total)
	}
}

type tally struct{ Scenarios, Started, Shards, Waiting int }

type wave struct {
	*harness.Env
	t          *testing.T
	name       string
	namespaces [2]string
	scenarios  []*scenario.Scenario
	total      *tally
	// refusals holds the scheduler's message for each pod that it refused.
	refusals sync.Map
}

func (w *wave) run() {
	ctx, stop := context.WithCancel(w.t.Context())
	defer stop()
	defer w.remove()
	w.watchForRefusals(ctx)
	w.createEach(w.clusterOf)
	w.Eventually("the claims that name a volume to be bound", func() error {
		for _, claim := range w.claims() {
			if claim.Spec.VolumeName != "" && claim.Status.Phase != corev1.ClaimBound {
				return fmt.Errorf("%s is %s", claim.Name, claim.Status.Phase)
			}
		}
		return nil
	})
	waitSchedulerUpToDate(w.Env)
	w.Must(w.Client.Delete(ctx, w.PodNamed("marker"), client.GracePeriodSeconds(0)))
	w.createEach(func(s *scenario.Scenario) (objects []client.Object) {
		for _, task := range s.Tasks {
			w.Confine(&task.Spec.Template.Spec)
			objects = append(objects, task)
		}
		return objects
	})
	unsettled := slices.Clone(w.scenarios)
	w.Eventually("every task to run, or to wait with good reason", func() error {
		w.provision()
		w.refreshTasks()
		var failures []error
		unsettled = slices.DeleteFunc(unsettled, func(s *scenario.Scenario) bool {
			failures = append(failures, settled(s))
			return failures[len(failures)-1] == nil
		})
		return errors.Join(failures...)
	})
	w.refreshTasks()
	w.judge()
}

func (w *wave) clusterOf(s *scenario.Scenario) []client.Object {
	objects := slices.Clone(s.Storage)
	for _, node := range s.Nodes {
		node.Labels[harness.PoolKey] = w.Namespace
		node.Spec.Taints = append(node.Spec.Taints,
			corev1.Taint{Key: harness.PoolKey, Value: w.Namespace, Effect: corev1.TaintEffectNoSchedule})
		objects = append(objects, node)
	}
	for _, pod := range s.Pods {
		objects = append(objects, pod)
	}
	return objects
}

// createEach creates copies, so that the scenarios stay as they were drawn.
func (w *wave) createEach(objectsOf func(*scenario.Scenario) []client.Object) {
	var group errgroup.Group
	group.SetLimit(8)
	for _, s := range w.scenarios {
		group.Go(func() error {
			for _, object := range objectsOf(s) {
				if err := w.create(object.DeepCopyObject().(client.Object)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	w.Must(group.Wait())
}

func (w *wave) create(object client.Object) error {
	labels := object.GetLabels()
	if labels == nil {
		labels = map[string]string{}
	}
	labels[waveLabel] = w.name
	object.SetLabels(labels)
	object.SetUID("")
	return w.Client.Create(w.t.Context(), object)
}

func (w *wave) watchForRefusals(ctx context.Context) {
	note := func(object any) {
		pod := object.(*corev1.Pod)
		for _, condition := range pod.Status.Conditions {
			if condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionFalse &&
				condition.Reason != corev1.PodReasonSchedulingGated {
				w.refusals.LoadOrStore(pod.Name, condition.Message)
			}
		}
	}
	for _, namespace := range w.namespaces {
		factory := informers.NewSharedInformerFactoryWithOptions(w.Sandbox.Client, 0, informers.WithNamespace(namespace),
			informers.WithTweakListOptions(func(options *metav1.ListOptions) { options.LabelSelector = v1alpha1.TaskUIDLabel }))
		_, err := factory.Core().V1().Pods().Informer().AddEventHandler(
			toolscache.ResourceEventHandlerFuncs{UpdateFunc: func(_, object any) { note(object) }})
		w.Must(err)
		factory.Start(ctx.Done())
		factory.WaitForCacheSync(ctx.Done())
	}
}

func (w *wave) claims() []corev1.PersistentVolumeClaim {
	var list corev1.PersistentVolumeClaimList
	w.Must(w.Client.List(w.t.Context(), &list, client.InNamespace(w.Namespace), client.MatchingLabels{waveLabel: w.name}))
	return list.Items
}

// provision plays the external provisioner.
func (w *wave) provision() {
	for _, claim := range w.claims() {
		node := claim.Annotations[volumehelpers.AnnSelectedNode]
		for _, s := range w.scenarios {
			if claim.Spec.VolumeName == "" && slices.ContainsFunc(s.Nodes, func(n *corev1.Node) bool { return n.Name == node }) {
				w.Must(client.IgnoreAlreadyExists(w.create(s.VolumeFor(&claim, node))))
			}
		}
	}
}

// refreshTasks copies in each task's UID and status.
func (w *wave) refreshTasks() {
	var list v1alpha1.SplittableTaskList
	w.Must(w.Client.List(w.t.Context(), &list, client.MatchingLabels{waveLabel: w.name}))
	stored := map[string]*v1alpha1.SplittableTask{}
	for i := range list.Items {
		stored[list.Items[i].Name] = &list.Items[i]
	}
	for _, s := range w.scenarios {
		for _, task := range s.Tasks {
			task.UID, task.Status = stored[task.Name].UID, stored[task.Name].Status
		}
	}
}

func plansOf(s *scenario.Scenario) (plans []scenario.Plan) {
	for _, task := range s.Tasks {
		plans = append(plans, scenario.PlanOf(task, task.Status.Shards))
	}
	return plans
}

// settled returns nil once each task runs, or waits and does not fit.
func settled(s *scenario.Scenario) error {
	bound := slices.Concat(s.Pods, slices.Concat(plansOf(s)...))
	for _, task := range s.Tasks {
		planned := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionPlanned)
		switch {
		case task.Status.Phase == v1alpha1.PhaseRunning:
		case planned == nil || len(task.Status.Shards) > 0:
			return fmt.Errorf("%s is still starting: %+v", task.Name, task.Status)
		default:
			if found := s.Search(bound, []*v1alpha1.SplittableTask{task}, v1alpha1.MaxShards); found != nil {
				return fmt.Errorf("%s waits (%s), but fits as %s", task.Name, planned.Message, scenario.Describe(found...))
			}
		}
	}
	return nil
}

func (w *wave) judge() {
	for pod, message := range w.refusals.Range {
		w.t.Errorf("the scheduler refused pod %s: %s", pod, message)
	}
	for _, s := range w.scenarios {
		if err := errors.Join(settled(s), s.JudgeBeyondScheduler(s.Pods, plansOf(s))); err != nil {
			w.t.Errorf("%s: %v", scenario.Describe(plansOf(s)...), err)
		}
		w.total.Scenarios++
		for _, task := range s.Tasks {
			if task.Status.Attempts > 1 {
				w.t.Errorf("%s took %d attempts", task.Name, task.Status.Attempts)
			}
			if w.total.Shards += len(task.Status.Shards); len(task.Status.Shards) > 0 {
				w.total.Started++
			} else {
				w.total.Waiting++
			}
		}
	}
}

func (w *wave) remove() {
	ctx, ours := context.Background(), client.MatchingLabels{waveLabel: w.name}
	var group errgroup.Group
	for _, namespace := range w.namespaces {
		group.Go(func() error {
			in := client.InNamespace(namespace)
			return errors.Join(
				w.Client.DeleteAllOf(ctx, &v1alpha1.SplittableTask{}, in),
				w.Client.DeleteAllOf(ctx, &corev1.Pod{}, in, client.GracePeriodSeconds(0)),
				w.Client.DeleteAllOf(ctx, &corev1.PersistentVolumeClaim{}, in))
		})
	}
	w.Must(group.Wait())
	for _, kind := range []client.Object{
		&corev1.Node{}, &corev1.PersistentVolume{}, &storagev1.StorageClass{}, &storagev1.CSIDriver{},
	} {
		group.Go(func() error { return w.Client.DeleteAllOf(ctx, kind, ours) })
	}
	w.Must(group.Wait())
}
