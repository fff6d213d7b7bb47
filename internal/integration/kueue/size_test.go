package kueue

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
)

func TestTheEqualPodsCoverTheFullAndTheLeastSize(t *testing.T) {
	gpus := sizing.SplitResource{Name: "example.com/gpu"}
	for name, c := range map[string]struct {
		resource               sizing.SplitResource
		total, least, min, max int64
		maxCount               int
		equal                  bool
		full, fewest           int32
	}{
		"one pod for each step":              {sizing.CPU, 200, 200, 1, 200, 1000, false, 200, 200},
		"at most maxCount":                   {sizing.CPU, 200, 96, 1, 200, 8, false, 8, 4},
		"at least minCPU":                    {sizing.CPU, 200, 30, 30, 200, 1000, false, 6, 1},
		"equal shards need more than 3 pods": {sizing.CPU, 203, 76, 1, 29, 8, true, 8, 4},
		"devices in whole numbers":           {gpus, 10, 3, 1, 10, 4, false, 5, 2},
		"a prime number of devices":          {gpus, 13, 13, 2, 13, 1000, false, 13, 13},
	} {
		rules := sizing.Rules{
			Resource: c.resource, Total: c.total, MinTotal: c.least, Step: 1, Min: c.min, Max: c.max,
			MaxCount: c.maxCount, Equal: c.equal,
		}
		full := podsAtFullSize(rules, true)
		if fewest := fewestPods(rules, full); full != c.full || fewest != c.fewest {
			t.Errorf("%s: got %d to %d pods, want %d to %d", name, fewest, full, c.fewest, c.full)
		}
	}
}

func TestAFlexibleTaskWithoutCostsPerShardIsAdmittedInSteps(t *testing.T) {
	rules := sizing.Rules{Resource: sizing.CPU, Total: 64, MinTotal: 16, Step: 1, Min: 1, Max: 64, MaxCount: 1}
	if full := podsAtFullSize(rules, false); full != 64 || fewestPods(rules, full) != 16 {
		t.Errorf("got %d to %d pods", fewestPods(rules, full), full)
	}
}

func TestEqualPodsOfDevicesKeepToALimitRange(t *testing.T) {
	rules := sizing.Rules{
		Resource: sizing.SplitResource{Name: "example.com/gpu"}, MinSource: "a LimitRange",
		Total: 10, MinTotal: 10, Step: 1, Min: 3, Max: 10, MaxCount: 1000,
	}
	if full := podsAtFullSize(rules, false); full != 2 {
		t.Errorf("got %d pods, want 2 of 5 devices", full)
	}
}

func taskOf(cpu, memory string) *v1alpha1.SplittableTask {
	task := &v1alpha1.SplittableTask{}
	task.Spec.CPU, task.Spec.Memory = resource.MustParse(cpu), new(resource.MustParse(memory))
	task.Spec.Template.Spec.Containers = []corev1.Container{{Name: "worker"}}
	return task
}

func TestPodsCoverMemoryThatIsOutOfProportion(t *testing.T) {
	for memory, want := range map[int64]int32{200 << 30: 50, 200<<30 + 1<<20: 50, 350 << 30: 88} {
		half := sizing.Size{Share: 50_000, MilliCPU: 50_000, Memory: memory}
		if got := podsFor(taskOf("100", "400Gi"), half, 100); got != want {
			t.Errorf("half the CPU and %d bytes take %d pods, want %d", memory, got, want)
		}
	}
}

func TestAResizedTaskKeepsItsQuotaUntilItRuns(t *testing.T) {
	task := taskOf("200", "200Gi")
	task.Status.Kueue = &v1alpha1.KueueAdmission{PodsAtFullSize: 200, Pods: 150, MaxShards: 151}
	task.Status.Shards = []v1alpha1.Shard{
		{Index: 0, CPU: resource.MustParse("50"), Phase: v1alpha1.ShardSucceeded},
		{Index: 1, CPU: resource.MustParse("50"), Phase: v1alpha1.ShardWaiting},
	}
	if got := stillNeeded(task).Pods; got != 150 {
		t.Errorf("it keeps %d pods", got)
	}
}

func TestEqualPodsCoverTheInitContainersOfAnUnevenCut(t *testing.T) {
	task := taskOf("16", "16Gi")
	requests := corev1.ResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("8")}}
	task.Spec.Template.Spec.InitContainers = []corev1.Container{{Name: "setup", Resources: requests}}
	profile := podcost.NewProfile(task, sizing.LimitRanges{}, &corev1.Pod{Spec: task.Spec.Template.Spec})
	// Shares of 15 and 1 request 15 and 8.
	if shard := equalShard(task, profile, 2); 2*shard.CPU.Value() < 23 {
		t.Errorf("each of two pods requests %s", &shard.CPU)
	}
}
