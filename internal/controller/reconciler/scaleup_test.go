package reconciler

import (
	"context"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	batchclient "k8s.io/client-go/kubernetes/typed/batch/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/podcost"
)

func TestAStuckPlaceholderDoesNotHoldUpTheShards(t *testing.T) {
	for ago, want := range map[time.Duration]bool{0: true, time.Minute: false} {
		r, pod := &reconcileState{task: &v1alpha1.SplittableTask{}}, &corev1.Pod{}
		pod.DeletionTimestamp = new(metav1.NewTime(time.Now().Add(-ago)))
		r.scaleUp.Pods = map[string]*corev1.Pod{"placeholder": pod}
		if r.roomIsTaken() != want {
			t.Errorf("%v after the grace period, the room is taken: %v", ago, !want)
		}
	}
}

// oneJob is an API server that stores one Job, and may suspend it as Kueue's webhook does.
type oneJob struct {
	batchclient.JobInterface
	suspends, exists bool
}

func (j *oneJob) Create(_ context.Context, job *batchv1.Job, _ metav1.CreateOptions) (*batchv1.Job, error) {
	job.Spec.Suspend, j.exists = &j.suspends, true
	return job, nil
}

func (j *oneJob) Delete(context.Context, string, metav1.DeleteOptions) error {
	j.exists = false
	return nil
}

type batchWith struct {
	batchclient.BatchV1Interface
	jobs *oneJob
}

func (b batchWith) Jobs(string) batchclient.JobInterface { return b.jobs }

type coreWith struct {
	kubernetes.Interface
	jobs *oneJob
}

func (c coreWith) BatchV1() batchclient.BatchV1Interface { return batchWith{jobs: c.jobs} }

func TestASuspendedTimerOwnsNothingAndIsDeleted(t *testing.T) {
	for _, suspends := range []bool{false, true} {
		jobs, task := &oneJob{suspends: suspends}, &v1alpha1.SplittableTask{}
		task.Name, task.UID, task.Status.ScaleUp = "task", "task", &v1alpha1.ScaleUpStatus{}
		r := &reconcileState{Reconciler: &Reconciler{}, task: task}
		r.Clients.Core = coreWith{jobs: jobs}
		timer, err := r.timer(t.Context(), autoscaler.Builder{Task: task, Profile: &podcost.Profile{Pod: &corev1.Pod{}}})
		if err != nil || (timer == nil) != suspends || jobs.exists == suspends {
			t.Errorf("suspended: %v; got a timer: %v; it exists: %v; error: %v", suspends, timer != nil, jobs.exists, err)
		}
	}
}
