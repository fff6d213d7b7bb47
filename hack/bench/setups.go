package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/json"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/taskstatus"
)

// setup is a way to run tasks.
type setup interface {
	fmt.Stringer
	prepare(ctx context.Context, l live) error
	// object is what a user submits.
	object(name string, cores int64, pods metav1.ObjectMeta) client.Object
	// kinds are those of the objects that stand for a task, owners first.
	kinds() []schema.GroupVersionKind
	// refused names the tasks for which the set-up itself says that there is no room.
	refused(ctx context.Context, l live) (sets.Set[string], error)
	// fitsAlone is whether a task fits beside only the background load.
	fitsAlone(cores int64) bool
}

// splittableSetup is the chart as installed.
type splittableSetup struct{ cluster workload.Cluster }

func (splittableSetup) String() string { return "Splittable" }

func (splittableSetup) prepare(ctx context.Context, l live) error {
	return l.waitForMetric(ctx, 1, "splittable_leader")
}

func (splittableSetup) object(name string, cores int64, pods metav1.ObjectMeta) client.Object {
	task := workload.Task(name, cores, 0)
	task.Spec.Template.ObjectMeta = pods
	return task
}

func (splittableSetup) kinds() []schema.GroupVersionKind {
	return []schema.GroupVersionKind{v1alpha1.GroupVersion.WithKind(v1alpha1.Kind)}
}

func (splittableSetup) refused(ctx context.Context, l live) (sets.Set[string], error) {
	var tasks v1alpha1.SplittableTaskList
	err := l.Objects.List(ctx, &tasks)
	names := sets.New[string]()
	for i, task := range tasks.Items {
		if why := taskstatus.Unplanned(&tasks.Items[i]); why != nil && why.Reason == v1alpha1.ReasonInsufficientCapacity {
			names.Insert(task.Name)
		}
	}
	return names, err
}

func (s splittableSetup) fitsAlone(cores int64) bool { return cores <= s.cluster.UsableCores() }

// kueueSetup is Indexed Jobs with one size of pod, which Kueue places by topology.
type kueueSetup struct {
	podCores int64
	cluster  workload.Cluster
}

// kueueSettings has our request limits, and the workers of Kueue's released manifests.
const kueueSettings = `clientConnection: {qps: %d, burst: %d}
controller:
  groupKindConcurrency:
    Job.batch: 5
    Pod: 5
    Workload.kueue.x-k8s.io: 10
    LocalQueue.kueue.x-k8s.io: 5
    ClusterQueue.kueue.x-k8s.io: 5
    ResourceFlavor.kueue.x-k8s.io: 1
`

// kueueQueue has more quota than any cluster has room, so that only the nodes refuse a Job.
const kueueQueue = `apiVersion: kueue.x-k8s.io/v1beta2
kind: Topology
metadata: {name: bench}
spec: {levels: [{nodeLabel: kubernetes.io/hostname}]}
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata: {name: bench}
spec: {topologyName: bench, nodeLabels: {kubernetes.io/os: linux}}
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata: {name: bench}
spec:
  namespaceSelector: {}
  resourceGroups:
  - coveredResources: [cpu, memory]
    flavors: [{name: bench, resources: [{name: cpu, nominalQuota: 1M}, {name: memory, nominalQuota: 1Pi}]}]
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata: {name: bench, namespace: default}
spec: {clusterQueue: bench}
`

var kueueWorkload = schema.GroupVersionKind{Group: "kueue.x-k8s.io", Version: "v1beta2", Kind: "Workload"}

func (k kueueSetup) String() string { return fmt.Sprintf("Kueue, %d-core pods", k.podCores) }

func (kueueSetup) prepare(ctx context.Context, l live) error {
	kueue, err := l.InstallKueue(ctx)
	if err != nil {
		return err
	}
	kueue.Frameworks, kueue.Settings = []string{"batch/job"}, fmt.Sprintf(kueueSettings, l.bench.qps, l.bench.burst())
	queue := filepath.Join(l.bench.scratch, "queue.yaml")
	if err := errors.Join(
		l.useStockScheduler(ctx), l.removePodWebhooks(ctx), kueue.Restart(ctx),
		os.WriteFile(queue, []byte(kueueQueue), 0o600),
	); err != nil {
		return err
	}
	if _, err := l.Kubectl(ctx, "create", "--filename="+queue); err != nil {
		return err
	}
	_, err = l.Kubectl(ctx, "wait", "--for=condition=Active", "--namespace=default", "localqueue/bench")
	return err
}

// removePodWebhooks spares Kueue the calls for each pod, which Jobs do not need.
func (l live) removePodWebhooks(ctx context.Context) error {
	forPods := func(rule admissionv1.RuleWithOperations) bool { return slices.Contains(rule.Resources, "pods") }
	mutating, validating := &admissionv1.MutatingWebhookConfiguration{}, &admissionv1.ValidatingWebhookConfiguration{}
	if err := errors.Join(
		l.Objects.Get(ctx, client.ObjectKey{Name: "mutating-webhook-configuration"}, mutating),
		l.Objects.Get(ctx, client.ObjectKey{Name: "validating-webhook-configuration"}, validating),
	); err != nil {
		return err
	}
	mutating.Webhooks = slices.DeleteFunc(mutating.Webhooks, func(hook admissionv1.MutatingWebhook) bool {
		return slices.ContainsFunc(hook.Rules, forPods)
	})
	validating.Webhooks = slices.DeleteFunc(validating.Webhooks, func(hook admissionv1.ValidatingWebhook) bool {
		return slices.ContainsFunc(hook.Rules, forPods)
	})
	return errors.Join(l.Objects.Update(ctx, mutating), l.Objects.Update(ctx, validating))
}

func (k kueueSetup) object(name string, cores int64, pods metav1.ObjectMeta) client.Object {
	job := indexedJob(cores, k.podCores)
	job.Name, job.Labels = name, map[string]string{v1alpha1.KueueQueueLabel: "bench"}
	job.Spec.Template.ObjectMeta = pods
	// This mode takes the roomiest nodes first. "Unconstrained" takes the fullest, and "required" only one.
	metav1.SetMetaDataAnnotation(&job.Spec.Template.ObjectMeta,
		"kueue.x-k8s.io/podset-preferred-topology", corev1.LabelHostname)
	return job
}

func (kueueSetup) kinds() []schema.GroupVersionKind {
	return []schema.GroupVersionKind{batchv1.SchemeGroupVersion.WithKind("Job"), kueueWorkload}
}

func (kueueSetup) refused(ctx context.Context, l live) (sets.Set[string], error) {
	var workloads struct {
		Items []struct {
			Metadata metav1.ObjectMeta `json:"metadata"`
			Spec     struct {
				PodSets [1]struct {
					Count int32 `json:"count"`
				} `json:"podSets"`
			} `json:"spec"`
			Status struct {
				Conditions []metav1.Condition `json:"conditions"`
			} `json:"status"`
		} `json:"items"`
	}
	body, err := l.Client.Discovery().RESTClient().Get().
		AbsPath("apis", kueueWorkload.Group, kueueWorkload.Version, "workloads").DoRaw(ctx)
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(body, &workloads)
	tooMany, names := sets.New[int32](), sets.New[string]()
	for _, one := range workloads.Items {
		// Kueue says "allows to fit only 3 out of 8 pod(s)", or "doesn't allow to fit any".
		why := meta.FindStatusCondition(one.Status.Conditions, "QuotaReserved")
		if why != nil && why.Status == metav1.ConditionFalse && strings.Contains(why.Message, " to fit ") {
			tooMany.Insert(one.Spec.PodSets[0].Count)
		}
	}
	// Kueue does not try a Workload that is like one it has refused, and writes no verdict on it.
	for _, one := range workloads.Items {
		if tooMany.Has(one.Spec.PodSets[0].Count) && !meta.IsStatusConditionTrue(one.Status.Conditions, "QuotaReserved") {
			names.Insert(metav1.GetControllerOf(&one.Metadata).Name)
		}
	}
	return names, err
}

func (k kueueSetup) fitsAlone(cores int64) bool {
	for _, node := range k.cluster {
		cores -= node.UsableCores() / k.podCores * k.podCores
	}
	return cores <= 0
}
