package chaos

import (
	"math"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/chaos/watcher"
)

// A task of at most smallCores fits the quota, either zone, and the spare pool.
const smallCores = 12

func inCores(count int64) *resource.Quantity { return resource.NewQuantity(count, resource.DecimalSI) }

// newTask describes a task for the main pool.
func (c *cluster) newTask(cores int64, runFor time.Duration) *v1alpha1.SplittableTask {
	return &v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{Namespace: unlimited, Name: c.newName("task"), Labels: map[string]string{}},
		Spec:       v1alpha1.SplittableTaskSpec{CPU: *inCores(cores), Template: newTemplate(0, runFor), BackoffLimit: new(int32(1000))},
	}
}

// randomTask is always feasible once the cluster is empty, and so is the replacement of any of its shards.
func (c *cluster) randomTask(d dice) *v1alpha1.SplittableTask {
	cores := 2 + d.Int64N(20)
	task := c.newTask(cores, d.between(500*time.Millisecond, 2*time.Second))
	spec := &task.Spec
	spec.WorkItems = pick(d, nil, new(int64(2)), new(int64(1009)), new(int64(math.MaxInt64)))
	spec.Memory = pick(d, nil, resource.NewQuantity(cores<<30, resource.BinarySI), resource.NewQuantity(5*cores<<30, resource.BinarySI))
	spec.Shards.MaxCPU = pick(d, nil, nil, inCores(6))
	spec.Recovery = pick(d, v1alpha1.RecoveryShard, v1alpha1.RecoveryShard, v1alpha1.RecoveryShard, v1alpha1.RecoveryTask)
	spec.TTLSecondsAfterFinished = pick(d, nil, new(int32(0)), new(int32(2)))
	spec.Template.Spec.PriorityClassName = pick(d, "", "", "", low, patient, high)
	if d.oneIn(4) {
		spec.Template.Spec.Containers = append(spec.Template.Spec.Containers, newContainer("helper", 250))
	}
	if !c.isCurrent() {
		return task
	}
	if cores <= smallCores && !d.oneIn(3) {
		task.Namespace = limited
	}
	if c.kueue && !d.oneIn(3) {
		task.Labels[v1alpha1.KueueQueueLabel] = queueName
	}
	spec.Shards.MaxWait = pick(d, nil, nil, new(intstr.FromInt32(0)), new(intstr.FromString("2s")))
	pick(d, asItIs, asItIs, flexible, inDevices, inEqualShards)(d, spec)
	pick(d, asItIs, onAnyPool, withHostPort, withTopology, withTopology, withScaleUp)(d, spec)
	return task
}

func asItIs(dice, *v1alpha1.SplittableTaskSpec) {}

func flexible(_ dice, spec *v1alpha1.SplittableTaskSpec) {
	spec.MinTotalCPU = inCores((spec.CPU.Value() + 2) / 3)
}

func inDevices(d dice, spec *v1alpha1.SplittableTaskSpec) {
	count := pick[int32](d, 2, 4, 6)
	spec.CPU, spec.Shards.MaxCPU = *inCores(int64(count)), nil
	spec.Memory = pick(d, nil, resource.NewQuantity(int64(count)<<31, resource.BinarySI))
	spec.Devices = &v1alpha1.Devices{
		Resource: watcher.Device, Count: count,
		Step: pick(d, nil, new(int32(2))), Max: pick(d, nil, new(int32(2))), MinTotal: pick(d, nil, new(int32(2))),
	}
}

func inEqualShards(_ dice, spec *v1alpha1.SplittableTaskSpec) { spec.Shards.Equal = true }

// onAnyPool leaves out equal shards, which may be too large for the nodes that stay.
func onAnyPool(_ dice, spec *v1alpha1.SplittableTaskSpec) {
	if !spec.Shards.Equal {
		spec.Template.Spec.NodeSelector = nil
	}
}

// withHostPort leaves out equal shards, which may outnumber the nodes.
func withHostPort(_ dice, spec *v1alpha1.SplittableTaskSpec) {
	if !spec.Shards.Equal {
		spec.Template.Spec.Containers[0].Ports = []corev1.ContainerPort{{ContainerPort: 2222, HostPort: 2222}}
	}
}

func withTopology(d dice, spec *v1alpha1.SplittableTaskSpec) {
	spec.Topology = &v1alpha1.Topology{Levels: []string{corev1.LabelTopologyZone, rackLabel}}
	if spec.CPU.Value() <= smallCores && !d.oneIn(3) {
		spec.Topology.Required = corev1.LabelTopologyZone
	}
}

// withScaleUp makes a small task ask for spare nodes. Any other gets placeholders in the main pool, which cannot grow.
func withScaleUp(_ dice, spec *v1alpha1.SplittableTaskSpec) {
	spec.ScaleUp = new(true)
	if spec.CPU.Value() <= smallCores && spec.Devices == nil {
		spec.Template.Spec.NodeSelector[poolLabel] = sparePool
	}
}
