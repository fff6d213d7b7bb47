package kueue

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

const (
	podSetName = "shards"
	// shapeAnnotation holds a digest of the Workload's pod and of the task's size. The stored
	// pod cannot be compared with a new one, since the API server fills in defaults.
	shapeAnnotation = "splittable.dev/shape"
	// refusalAnnotation says why the controller deactivated the Workload.
	refusalAnnotation = "splittable.dev/refusal"
)

// WorkloadName is the same for the whole life of a task, so that it cannot get two Workloads.
func WorkloadName(task *v1alpha1.SplittableTask) string {
	return fmt.Sprintf("splittabletask-%s-%.5x", shard.ServiceName(task), sha256.Sum256([]byte(task.UID)))
}

// request is the Workload that a task without quota should have.
type request struct {
	*Workload
	podsAtFullSize int32
}

// newRequest needs o.Profile. The Workload has no finalizer: the garbage collector
// deletes it with its task, whether or not the controller runs.
func newRequest(task *v1alpha1.SplittableTask, o Observed) (request, *taskstatus.Wait) {
	if refusal := cmp.Or(o.Profile.Invalid, checkFeatures(task)); refusal != nil {
		return request{}, refusal
	}
	pods := podsAtFullSize(o.Profile.Rules, costsPerShard(o.Profile))
	r := request{podsAtFullSize: pods, Workload: &Workload{
		TypeMeta:   metav1.TypeMeta{APIVersion: GroupVersion.String(), Kind: "Workload"},
		ObjectMeta: workloadMeta(task),
		Spec:       WorkloadSpec{QueueName: o.queueOf(task), Active: true},
	}}
	return r, cmp.Or(r.setPods(task, o.Profile), r.setPriority(task, o), r.setMaxExecution(task))
}

func workloadMeta(task *v1alpha1.SplittableTask) metav1.ObjectMeta {
	annotations := map[string]string{v1alpha1.TaskNameAnnotation: task.Name}
	for key, value := range task.Annotations {
		if strings.HasPrefix(key, provisioningPrefix) {
			annotations[key] = value
		}
	}
	owner := metav1.NewControllerRef(task, v1alpha1.GroupVersion.WithKind(v1alpha1.Kind))
	return metav1.ObjectMeta{
		Namespace: task.Namespace, Name: WorkloadName(task), Annotations: annotations,
		Labels:          map[string]string{v1alpha1.TaskUIDLabel: string(task.UID), jobUIDLabel: string(task.UID)},
		OwnerReferences: []metav1.OwnerReference{*owner},
	}
}

// checkFeatures refuses what would otherwise be ignored without a word.
func checkFeatures(task *v1alpha1.SplittableTask) *taskstatus.Wait {
	for _, key := range slices.Sorted(maps.Keys(task.Spec.Template.Annotations)) {
		if strings.HasPrefix(key, "kueue.x-k8s.io/podset-") {
			return unsupported("the template's annotation " + key + " asks Kueue to place the pods: use spec.topology instead")
		}
	}
	for _, key := range []string{"kueue.x-k8s.io/prebuilt-workload-name", "kueue.x-k8s.io/elastic-job"} {
		if task.Labels[key]+task.Annotations[key] != "" {
			return unsupported("a task cannot use " + key + ": remove it")
		}
	}
	return nil
}

func (r request) setPods(task *v1alpha1.SplittableTask, profile *podcost.Profile) *taskstatus.Wait {
	ranges, invalid := profile.Rules.UnplacedRanges(task)
	if invalid != nil {
		return invalid
	}
	var left sizing.Size
	for _, one := range ranges {
		left = left.Plus(one.Size)
	}
	set := PodSet{
		Name: podSetName, Count: max(podsFor(task, left, r.podsAtFullSize), int32(len(ranges))),
		Template: corev1.PodTemplateSpec{Spec: equalPod(task, profile, r.podsAtFullSize)},
	}
	// A task that has finished ranges keeps the size that it got.
	if least := fewestPods(profile.Rules, r.podsAtFullSize); least < set.Count && len(task.Status.Shards) == 0 {
		set.MinCount = least
	}
	r.Spec.PodSets = []PodSet{set}
	digest := sha256.New()
	_ = json.NewEncoder(digest).Encode(set.Template) // A pod can always be encoded.
	_, _ = fmt.Fprint(digest, profile.Rules.Total, " ", profile.Rules.MinTotal)
	r.Annotations[shapeAnnotation] = fmt.Sprintf("%.8x", digest.Sum(nil))
	return nil
}

// equalPod has what decides a pod's quota and flavor, as the dry run showed it, so injected
// sidecars count. The rest is left out: some of it differs from one dry run to the next.
func equalPod(task *v1alpha1.SplittableTask, profile *podcost.Profile, pods int32) corev1.PodSpec {
	admitted, spec := &profile.Pod.Spec, profile.ResourcesOnly(equalShard(task, profile, pods)).Spec
	// An admission check may pass the pod to an autoscaler, which needs a valid one.
	for i := range spec.InitContainers {
		spec.InitContainers[i].Image = admitted.InitContainers[i].Image
	}
	for i := range spec.Containers {
		spec.Containers[i].Image = admitted.Containers[i].Image
	}
	spec.NodeSelector, spec.Tolerations = admitted.NodeSelector, admitted.Tolerations
	if admitted.Affinity != nil && admitted.Affinity.NodeAffinity != nil {
		spec.Affinity = &corev1.Affinity{NodeAffinity: admitted.Affinity.NodeAffinity}
	}
	spec.PriorityClassName, spec.RuntimeClassName = admitted.PriorityClassName, admitted.RuntimeClassName
	spec.ResourceClaims = admitted.ResourceClaims
	return spec
}

func (r request) setPriority(task *v1alpha1.SplittableTask, o Observed) *taskstatus.Wait {
	if name := task.Labels[priorityClassLabel]; name != "" {
		class := o.PriorityClass(name)
		if class == nil {
			return waitf(r.Spec.QueueName, "its label %s names the WorkloadPriorityClass %s, which does not exist",
				priorityClassLabel, name)
		}
		r.Spec.Priority = class.Value
		r.Spec.PriorityClassRef = &PriorityClassRef{Group: GroupVersion.Group, Kind: "WorkloadPriorityClass", Name: name}
	} else if name := o.Profile.Pod.Spec.PriorityClassName; name != "" {
		r.Spec.Priority = o.Profile.Priority
		r.Spec.PriorityClassRef = &PriorityClassRef{Group: schedulingv1.GroupName, Kind: "PriorityClass", Name: name}
	}
	return nil
}

func (r request) setMaxExecution(task *v1alpha1.SplittableTask) *taskstatus.Wait {
	text, set := task.Labels[maxExecutionLabel]
	if !set {
		return nil
	}
	seconds, err := strconv.ParseInt(text, 10, 32)
	if err != nil || seconds < 1 {
		return taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
			"the label %s is %q, and must be a positive number of seconds", maxExecutionLabel, text)
	}
	r.Spec.MaximumExecutionTimeSeconds = new(int32(seconds))
	return nil
}

// metBy reports whether the quota that a Workload has reserved will do.
func (r request) metBy(w *Workload) bool {
	return w.Annotations[shapeAnnotation] == r.Annotations[shapeAnnotation] && w.Spec.QueueName == r.Spec.QueueName &&
		w.chargedPods() >= cmp.Or(r.podSet().MinCount, r.podSet().Count)
}

// update brings a Workload without quota in line, which keeps its place in the queue.
// It returns nil if nothing differs. A Workload that we refused gets another try if anything does.
func (r request) update(w *Workload) Write {
	spec, set := r.Spec, r.podSet()
	set.Count += w.reclaimable()
	spec.PodSets = []PodSet{set}
	refused := w.Annotations[refusalAnnotation] != ""
	// Kueue drops minCount if partial admission is off, but only at creation.
	same := w.Annotations[shapeAnnotation] == r.Annotations[shapeAnnotation] &&
		w.podSet().Count == set.Count && (w.podSet().MinCount == set.MinCount || w.podSet().MinCount == 0) &&
		w.Spec.QueueName == spec.QueueName && ptr.Equal(w.Spec.PriorityClassRef, spec.PriorityClassRef) &&
		ptr.Equal(w.Spec.MaximumExecutionTimeSeconds, spec.MaximumExecutionTimeSeconds)
	if same && (!refused || !w.Spec.Active) {
		return nil
	}
	spec.Active = w.Spec.Active || refused
	annotations := map[string]*string{shapeAnnotation: new(r.Annotations[shapeAnnotation]), refusalAnnotation: nil}
	return Update{Metadata: patchMeta(w, annotations), Spec: spec}
}
