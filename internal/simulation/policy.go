package simulation

import (
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/placement"
)

// Policy is how jobs are cut and how long they wait. Its first three fields are the controller's settings.
type Policy struct {
	Strategy                placement.Strategy
	MaxWait, StarvationWait time.Duration
	// PodCores, unless it is zero, cuts each job as a Kubernetes Job would be: into
	// the fewest pods of one size that have at most this many cores.
	PodCores int64
	// PodGPUs does the same for the jobs that have GPUs.
	PodGPUs int64
}

// GPU is the resource of the nodes that a job's GPUs are.
const GPU corev1.ResourceName = "nvidia.com/gpu"

// Name is the policy's label in a report.
func (p Policy) Name() string {
	if p.PodCores > 0 {
		return fmt.Sprintf("%d-core pods", p.PodCores)
	}
	if p.PodGPUs > 0 {
		return fmt.Sprintf("%d-GPU pods", p.PodGPUs)
	}
	return string(p.Strategy)
}

// WithBaselines returns the policy, and then those to compare it with: greedy, and equal pods of up to two sizes.
func (p Policy) WithBaselines(c *Cluster) []Policy {
	policies := []Policy{p}
	baseline := Policy{Strategy: placement.Greedy, StarvationWait: p.StarvationWait}
	if p.Strategy != placement.Greedy {
		policies = append(policies, baseline)
	}
	for _, baseline.PodCores = range c.podSizes() {
		policies = append(policies, baseline)
	}
	return policies
}

// podSizes chooses sizes for equal pods as an operator might. Large pods are few
// but leave cores unused, so it returns the largest size that can fill 75% of the
// cluster's cores, and the largest of at most half that size that can fill 90%.
func (c *Cluster) podSizes() []int64 {
	// No real node is larger, and the limit keeps the search short whatever the input says.
	const largestPod = 4096
	if len(c.cores) == 0 {
		return nil
	}
	var sizes []int64
	percents, total := []int64{75, 90}, c.Cores()
	for size := min(c.cores[0], largestPod); size > 0 && len(sizes) < len(percents); size-- {
		var filled int64
		for _, cores := range c.cores {
			filled = arith.Add(filled, arith.RoundDown(cores, size))
		}
		isMuchSmaller := len(sizes) == 0 || size <= sizes[0]/2
		if isMuchSmaller && arith.ProductAtMost(total, percents[len(sizes)], filled, 100) {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

// demand is what a job asks of the cluster under some policy.
type demand struct {
	cores, memory, gpus int64
	// pods is how many equal pods the job must have, or zero if it may be cut freely.
	pods int64
}

// demandOf rounds a job up to equal pods if the policy needs them.
func (p Policy) demandOf(job *trace.Job) demand {
	d := demand{cores: job.Cores, memory: job.Memory, gpus: job.GPUs}
	switch {
	case job.GPUs > 0 && p.PodGPUs > 0:
		d.pods = arith.CeilDiv(job.GPUs, p.PodGPUs)
		d.gpus = arith.RoundUp(job.GPUs, d.pods)
		d.cores = job.Cores / job.GPUs * d.gpus
	case job.GPUs == 0 && p.PodCores > 0:
		d.pods = arith.CeilDiv(job.Cores, p.PodCores)
		d.cores = arith.RoundUp(job.Cores, d.pods)
	}
	return d
}

// runTime is how long the job's work takes on these cores, which may be more than it asked for.
func (d demand) runTime(job *trace.Job) time.Duration {
	return time.Duration(arith.MulDivUp(int64(job.RunTime), job.Cores, d.cores))
}

// object is the SplittableTask that a user would submit for the demand.
func (d demand) object(name string, created time.Time) *v1alpha1.SplittableTask {
	task := &v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: metav1.NamespaceDefault, Name: name, UID: types.UID(name),
			Generation: 1, CreationTimestamp: metav1.NewTime(created),
		},
		Spec: v1alpha1.SplittableTaskSpec{
			CPU:      *resource.NewQuantity(d.cores, resource.DecimalSI),
			Template: corev1.PodTemplateSpec{Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "worker"}}}},
		},
	}
	if d.memory > 0 {
		task.Spec.Memory = resource.NewQuantity(d.memory, resource.BinarySI)
	}
	if d.gpus > 0 {
		task.Spec.Devices = &v1alpha1.Devices{Resource: GPU, Count: int32(d.gpus)}
		if d.pods > 0 {
			size := new(int32(d.gpus / d.pods))
			task.Spec.Devices.Step, task.Spec.Devices.Max = size, size
		}
	} else if d.pods > 0 {
		// A Job may have more pods than a task may have shards.
		size := resource.NewQuantity(d.cores/d.pods, resource.DecimalSI)
		task.Spec.Shards = v1alpha1.ShardLimits{CPUStep: size, MaxCPU: size, MaxCount: new(int32(d.pods))}
	}
	return task
}

// profileOf stands in for the controller's dry run, as if admission changed nothing in the task's pods.
func profileOf(task *v1alpha1.SplittableTask) (*podcost.Profile, error) {
	noLimitRanges := sizing.NewLimitRanges(nil)
	probe, err := podcost.Probe(task, noLimitRanges, "")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", task.Name, err)
	}
	return podcost.NewProfile(task, noLimitRanges, probe), nil
}
