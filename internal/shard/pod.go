package shard

import (
	"maps"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/sizing"
)

// Builder makes the pods of one task, one at a time: a large template times a
// thousand shards would not fit in memory.
type Builder struct {
	sizing.Sizer
	schedulerName, hostfile string
	size                    v1alpha1.Size
}

// NewBuilder returns a builder for the plan in the task's status. schedulerName
// replaces the template's, unless it is empty.
func NewBuilder(task *v1alpha1.SplittableTask, limitRanges sizing.LimitRanges, schedulerName string) Builder {
	return Builder{
		Sizer:         sizing.Sizer{Task: task, LimitRanges: limitRanges},
		schedulerName: schedulerName,
		hostfile:      Hostfile(task).Name,
		size:          task.CurrentSize(),
	}
}

// Pod is the gated pod of a shard, pinned to its node.
func (b Builder) Pod(shard v1alpha1.Shard) *corev1.Pod {
	pod := &corev1.Pod{ObjectMeta: b.podMeta(shard), Spec: *b.Task.Spec.Template.Spec.DeepCopy()}
	addKueueTerms(pod, b.Task.Status.Kueue)
	spec := &pod.Spec
	spec.Hostname, spec.Subdomain = Hostname(b.Task, shard.Index), ServiceName(b.Task)
	spec.SchedulingGates = append(spec.SchedulingGates, corev1.PodSchedulingGate{Name: v1alpha1.SchedulingGate})
	if spec.RestartPolicy == "" {
		spec.RestartPolicy = corev1.RestartPolicyNever
	}
	if b.schedulerName != "" {
		spec.SchedulerName = b.schedulerName
	}
	if shard.Node != "" {
		pin(spec, shard.Node)
		leaveSpreadToThePlan(spec)
	}
	inform(spec, b.variables(shard), b.hostfile)
	b.Resize(spec, shard)
	return pod
}

// podMeta takes only labels and annotations from the template: its namespace,
// owners and finalizers would be set with the controller's rights.
func (b Builder) podMeta(shard v1alpha1.Shard) metav1.ObjectMeta {
	meta := ownedMeta(b.Task, shard.Pod)
	meta.Labels[v1alpha1.ShardIndexLabel] = strconv.Itoa(int(shard.Index))
	meta.Labels = overlay(b.Task.Spec.Template.Labels, meta.Labels)
	meta.Annotations = overlay(b.Task.Spec.Template.Annotations, meta.Annotations)
	meta.Finalizers = []string{v1alpha1.TrackingFinalizer}
	return meta
}

func overlay(base, overrides map[string]string) map[string]string {
	merged := make(map[string]string, len(base)+len(overrides))
	maps.Copy(merged, base)
	maps.Copy(merged, overrides)
	return merged
}

func (b Builder) variables(shard v1alpha1.Shard) []corev1.EnvVar {
	number := func(name string, value int64) corev1.EnvVar {
		return corev1.EnvVar{Name: name, Value: strconv.FormatInt(value, 10)}
	}
	return []corev1.EnvVar{
		number("SHARD_INDEX", int64(shard.Index)),
		number("SHARD_COUNT", int64(max(1, len(b.Task.Status.Shards)))),
		number("SHARD_CPUS", wholeCores(shard)),
		number("SHARD_MILLICPU", shard.CPU.MilliValue()),
		number("SHARD_START", shard.Start),
		number("SHARD_END", shard.End),
		{Name: "TASK_NAME", Value: b.Task.Name},
		number("TASK_MILLICPU", b.size.CPU.MilliValue()),
		number("SHARD_DEVICES", int64(shard.Devices)),
		number("TASK_DEVICES", int64(b.size.Devices)),
		number("SHARD_FIRST_RANK", firstRank(b.Task, shard)),
		{Name: "TASK_LEADER", Value: dnsName(b.Task, 0)},
		{Name: "SHARD_TOPOLOGY", Value: shard.Topology},
	}
}

// inform gives every container the variables and the hostfile. The variables go
// first, since $(VAR) sees only those before it. As with a Job's completion
// index, a variable that the container already sets is left alone.
func inform(spec *corev1.PodSpec, variables []corev1.EnvVar, hostfile string) {
	spec.Volumes = append(spec.Volumes, NewHostfileVolume(hostfile))
	for _, containers := range [][]corev1.Container{spec.InitContainers, spec.Containers} {
		for i := range containers {
			container := &containers[i]
			unset := slices.DeleteFunc(slices.Clone(variables), func(ours corev1.EnvVar) bool {
				return slices.ContainsFunc(container.Env, func(theirs corev1.EnvVar) bool { return theirs.Name == ours.Name })
			})
			container.Env = slices.Concat(unset, container.Env)
			container.VolumeMounts = append(container.VolumeMounts,
				corev1.VolumeMount{Name: hostfileVolume, MountPath: hostfileFolder, ReadOnly: true})
		}
	}
}

// pin adds the node to every affinity term, because one term without it would
// open the whole cluster again.
func pin(spec *corev1.PodSpec, node string) {
	if spec.Affinity == nil {
		spec.Affinity = &corev1.Affinity{}
	}
	if spec.Affinity.NodeAffinity == nil {
		spec.Affinity.NodeAffinity = &corev1.NodeAffinity{}
	}
	affinity := spec.Affinity.NodeAffinity
	terms := []corev1.NodeSelectorTerm{{}}
	if required := affinity.RequiredDuringSchedulingIgnoredDuringExecution; required != nil {
		// An empty term matches no node. With the pin in it, it would match one.
		terms = slices.DeleteFunc(required.NodeSelectorTerms, func(term corev1.NodeSelectorTerm) bool {
			return len(term.MatchExpressions)+len(term.MatchFields) == 0
		})
	}
	for i := range terms {
		terms[i].MatchFields = append(terms[i].MatchFields, corev1.NodeSelectorRequirement{
			Key: metav1.ObjectNameField, Operator: corev1.NodeSelectorOpIn, Values: []string{node},
		})
	}
	affinity.RequiredDuringSchedulingIgnoredDuringExecution = &corev1.NodeSelector{NodeSelectorTerms: terms}
}

// leaveSpreadToThePlan makes the scheduler count only the pinned node, where a
// spread constraint always holds. The planner has judged the constraint on all the
// shards together. With minDomains the scheduler would refuse a valid plan, since
// it sees one domain. With the policy Ignore its answer would depend on the order
// in which it takes the shards.
func leaveSpreadToThePlan(spec *corev1.PodSpec) {
	for i := range spec.TopologySpreadConstraints {
		if c := &spec.TopologySpreadConstraints[i]; c.WhenUnsatisfiable == corev1.DoNotSchedule {
			c.MinDomains, c.NodeAffinityPolicy = nil, nil
		}
	}
}

// Uncreated is the task's planned shards that have no pod yet.
func Uncreated(task *v1alpha1.SplittableTask) []v1alpha1.Shard {
	var shards []v1alpha1.Shard
	for _, shard := range task.Status.Shards {
		if shard.Phase == v1alpha1.ShardPending && shard.PodUID == "" {
			shards = append(shards, shard)
		}
	}
	return shards
}
