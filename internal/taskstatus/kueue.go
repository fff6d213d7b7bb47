package taskstatus

import (
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// AwaitsKueue reports whether the task may get no plan until Kueue admits it.
func AwaitsKueue(task *v1alpha1.SplittableTask) bool {
	return meta.IsStatusConditionFalse(task.Status.Conditions, v1alpha1.ConditionAdmitted)
}

// KueueTerms sums up what Kueue lets a task do. The task's generation does not cover
// these, yet a dry run or a plan holds only while they stay the same.
type KueueTerms struct {
	queue           string
	workload        types.UID
	pods, maxShards int32
}

// KueueTermsOf returns the zero value for a task that has nothing to do with Kueue.
func KueueTermsOf(task *v1alpha1.SplittableTask) KueueTerms {
	terms := KueueTerms{queue: task.Labels[v1alpha1.KueueQueueLabel]}
	if admission := task.Status.Kueue; admission != nil {
		terms.workload, terms.pods, terms.maxShards = admission.WorkloadUID, admission.Pods, admission.MaxShards
	}
	return terms
}
