package kueue

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

const (
	apiVersion    = "kueue.x-k8s.io/v1beta2"
	priorityLabel = "kueue.x-k8s.io/priority-class"
	// aWhile is how long something must not happen.
	aWhile = 2 * time.Second
)

// team is a namespace with a node pool. Its ClusterQueue and its flavor have the namespace's name.
type team struct {
	*harness.Env
	t *testing.T
}

func newTeam(t *testing.T, root *harness.Env) *team {
	e := &team{Env: root.Sub(t), t: t}
	t.Cleanup(func() {
		if t.Failed() {
			all, _ := e.allWorkloads() // Kueue may not be installed yet.
			for _, object := range all {
				status, _ := yaml.Marshal(object.Object["status"])
				t.Logf("Workload %s:\n%s", object.GetName(), status)
			}
		}
	})
	return e
}

// add creates one of Kueue's objects from the YAML that follows its metadata. $ns stands for the namespace.
func (e *team) add(kind, name, body string) *unstructured.Unstructured {
	e.t.Helper()
	object, fields := e.object(kind, name), map[string]any{}
	e.Must(yaml.Unmarshal([]byte(strings.ReplaceAll(body, "$ns", e.Namespace)), &fields))
	maps.Copy(object.Object, fields)
	e.Create(object)
	return object
}

// setStatus sets a list in an object's status, from YAML as for add.
func (e *team) setStatus(object *unstructured.Unstructured, field, list string) {
	e.t.Helper()
	var items []any
	e.Must(yaml.Unmarshal([]byte(strings.NewReplacer("$ns", e.Namespace, "\t", " ").Replace(list)), &items))
	e.Must(unstructured.SetNestedSlice(object.Object, items, "status", field))
}

func (e *team) addPriorityClass(value int32) (name string) {
	e.t.Helper()
	e.Create(&schedulingv1.PriorityClass{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Value: value})
	return e.Namespace
}

func (e *team) encode(object client.Object) string {
	e.t.Helper()
	encoded, err := json.Marshal(object)
	e.Must(err)
	return string(encoded)
}

func (e *team) object(kind, name string) *unstructured.Unstructured {
	object := &unstructured.Unstructured{}
	object.SetAPIVersion(apiVersion)
	object.SetKind(kind)
	object.SetName(name)
	if kind == "LocalQueue" || kind == "Workload" {
		object.SetNamespace(e.Namespace)
	}
	return object
}

func (e *team) patch(object client.Object, patch string) {
	e.t.Helper()
	e.Must(e.Client.Patch(e.t.Context(), object, client.RawPatch(types.MergePatchType, []byte(patch))))
}

// queue describes the team's LocalQueue, ClusterQueue and flavor.
type queue struct {
	name string
	cpu  int
	// other has the quotas of more resources.
	other map[string]string
	// spec and flavor are more fields of the two specs, as YAML in flow style.
	spec, flavor string
	// sharedFlavor names another team's flavor to use instead. Quota is borrowed only within a flavor.
	sharedFlavor string
}

func (e *team) addQueue(q queue) {
	e.t.Helper()
	covered, quotas := "cpu", fmt.Sprintf("{name: cpu, nominalQuota: %d}", q.cpu)
	for name, amount := range q.other {
		covered, quotas = covered+", "+name, fmt.Sprintf("%s, {name: %s, nominalQuota: %s}", quotas, name, amount)
	}
	e.add("ResourceFlavor", e.Namespace, "spec: {"+q.flavor+"}")
	e.add("ClusterQueue", e.Namespace, fmt.Sprintf("spec: {namespaceSelector: {}, "+
		"resourceGroups: [{coveredResources: [%s], flavors: [{name: %s, resources: [%s]}]}], %s}",
		covered, cmp.Or(q.sharedFlavor, e.Namespace), quotas, q.spec))
	local := e.add("LocalQueue", q.name, "spec: {clusterQueue: $ns}")
	e.WaitFor(local, "to be active", func() bool {
		var status struct{ Conditions []metav1.Condition }
		e.decode(local.Object["status"], &status)
		return meta.IsStatusConditionTrue(status.Conditions, "Active")
	})
}

func (e *team) setQuota(cpu int) {
	e.t.Helper()
	patch := fmt.Appendf(nil,
		`[{"op":"replace","path":"/spec/resourceGroups/0/flavors/0/resources/0/nominalQuota","value":%d}]`, cpu)
	e.Must(e.Client.Patch(e.t.Context(), e.object("ClusterQueue", e.Namespace), client.RawPatch(types.JSONPatchType, patch)))
}

// waitUsage waits until Kueue itself counts this much of a resource against the team's quota.
func (e *team) waitUsage(name, amount string) {
	e.t.Helper()
	e.Eventually("Kueue to count "+amount+" of "+name, func() error {
		var status struct {
			FlavorsReservation []struct {
				Resources []struct {
					Name  string
					Total resource.Quantity
				}
			}
		}
		object := e.object("ClusterQueue", e.Namespace)
		e.Refresh(object)
		e.decode(object.Object["status"], &status)
		for _, flavor := range status.FlavorsReservation {
			for _, used := range flavor.Resources {
				if used.Name == name && used.Total.Cmp(resource.MustParse(amount)) == 0 {
					return nil
				}
			}
		}
		return fmt.Errorf("it counts %v", object.Object["status"])
	})
}

func (e *team) decode(from, into any) {
	e.t.Helper()
	encoded, err := json.Marshal(from)
	e.Must(err)
	e.Must(json.Unmarshal(encoded, into))
}

func (e *team) allWorkloads() ([]unstructured.Unstructured, error) {
	list := &unstructured.UnstructuredList{}
	list.SetAPIVersion(apiVersion)
	list.SetKind("WorkloadList")
	err := e.Client.List(context.Background(), list, client.InNamespace(e.Namespace))
	return list.Items, err
}

// workloads returns those of one owner.
func (e *team) workloads(owner client.Object) (owned []*unstructured.Unstructured) {
	e.t.Helper()
	all, err := e.allWorkloads()
	e.Must(err)
	for _, object := range all {
		if metav1.IsControlledBy(&object, owner) {
			owned = append(owned, &object)
		}
	}
	return owned
}

func (e *team) waitWorkloads(owner client.Object, count int) (owned []*unstructured.Unstructured) {
	e.t.Helper()
	e.Eventually(fmt.Sprintf("%s to have %d Workloads", owner.GetName(), count), func() error {
		if owned = e.workloads(owner); len(owned) != count {
			return fmt.Errorf("it has %d", len(owned))
		}
		return nil
	})
	return owned
}

func (e *team) workload(owner client.Object) *unstructured.Unstructured {
	e.t.Helper()
	return e.waitWorkloads(owner, 1)[0]
}

// waitCondition waits for a condition of the owner's Workload, written as "Type=Status/Reason".
func (e *team) waitCondition(owner client.Object, want string) {
	e.t.Helper()
	e.Eventually(owner.GetName()+"'s Workload to have "+want, func() error {
		var status struct{ Conditions []metav1.Condition }
		e.decode(e.workload(owner).Object["status"], &status)
		var found []string
		for _, condition := range status.Conditions {
			found = append(found, fmt.Sprintf("%s=%s/%s", condition.Type, condition.Status, condition.Reason))
		}
		if slices.Contains(found, want) {
			return nil
		}
		return fmt.Errorf("it has %v", found)
	})
}

// waitReason waits until the task gives a reason, with a message that has this text.
func (e *team) waitReason(task *v1alpha1.SplittableTask, reason, text string) {
	e.t.Helper()
	e.WaitFor(task, fmt.Sprintf("to say %s and %q", reason, text), func() bool {
		planned := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionPlanned)
		return task.Status.Reason == reason && strings.Contains(planned.Message, text)
	})
}

// assertTakesNoRoom checks that the task was never planned.
func (e *team) assertTakesNoRoom(task *v1alpha1.SplittableTask) {
	e.t.Helper()
	e.Consistently(task.Name+" to take no room", aWhile, func() error {
		if e.Refresh(task); task.Status.Attempts > 0 || len(e.Pods(task)) > 0 {
			return fmt.Errorf("it has the shards %v", task.Status.Shards)
		}
		return nil
	})
}

func (e *team) waitRunning(task *v1alpha1.SplittableTask) {
	e.t.Helper()
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	if !meta.IsStatusConditionTrue(task.Status.Conditions, v1alpha1.ConditionAdmitted) || task.Status.Failures > 0 {
		e.t.Fatalf("%s runs without admission, or has used a retry", task.Name)
	}
}

func labelled(key, value string) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) { metav1.SetMetaDataLabel(&task.ObjectMeta, key, value) }
}

// queued describes a task in the LocalQueue "q".
func (e *team) queued(name, cpu string, edits ...func(*v1alpha1.SplittableTask)) *v1alpha1.SplittableTask {
	task := e.Task(name, cpu, edits...)
	labelled(v1alpha1.KueueQueueLabel, "q")(task)
	return task
}

// job describes a Job of one pod in the LocalQueue "q".
func (e *team) job(name, cpu string) *batchv1.Job {
	pod := e.Pod(name, cpu)
	pod.Labels, pod.Spec.RestartPolicy = map[string]string{v1alpha1.KueueQueueLabel: "q"}, corev1.RestartPolicyNever
	return &batchv1.Job{ObjectMeta: pod.ObjectMeta, Spec: batchv1.JobSpec{Template: corev1.PodTemplateSpec{Spec: pod.Spec}}}
}

func (e *team) waitJobRuns(job *batchv1.Job) {
	e.t.Helper()
	e.WaitFor(job, "to run", func() bool { return job.Status.Ready != nil && *job.Status.Ready == *job.Spec.Parallelism })
}

var changingLeader sync.Mutex

// changeLeader kills the leader, calls meanwhile, and returns once the other replica leads.
// That replica is stopped until meanwhile returns, so that no controller sees it happen.
func (e *team) changeLeader(meanwhile func()) {
	e.t.Helper()
	changingLeader.Lock()
	defer changingLeader.Unlock()
	leader, err := e.Sandbox.Leader(e.t.Context())
	e.Must(err)
	successor := e.Sandbox.Replicas()[1-leader.Index]
	successor.Pause()
	leader.Kill()
	defer func() {
		successor.Resume()
		_, err := e.Sandbox.Leader(e.t.Context())
		e.Must(err)
		e.Must(leader.Start(e.t.Context()))
	}()
	meanwhile()
}

func (e *team) podsAreGated() error {
	pod := e.Pod("probe", "1")
	if err := e.Client.Create(e.t.Context(), pod, client.DryRunAll); err != nil || len(pod.Spec.SchedulingGates) == 0 {
		return errors.Join(errors.New("a new pod has no gate"), err)
	}
	return nil
}
