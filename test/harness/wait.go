package harness

import (
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	// patience is much longer than any wait in a passing test. It is much shorter than the 5 minutes
	// after which the scheduler retries a pod by itself, which would hide a missed wake-up.
	patience     = 90 * time.Second
	pollInterval = 100 * time.Millisecond
)

var errNotYet = errors.New("it did not happen")

// Eventually waits for check to return nil.
func (e *Env) Eventually(what string, check func() error) {
	e.t.Helper()
	e.eventually(patience, what, check)
}

func (e *Env) eventually(limit time.Duration, what string, check func() error) {
	e.t.Helper()
	deadline := time.Now().Add(limit)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			e.t.Fatalf("waited %v for %s: %v", limit, what, err)
		}
		time.Sleep(pollInterval)
	}
}

// Consistently requires check to return nil for a whole period.
func (e *Env) Consistently(what string, period time.Duration, check func() error) {
	e.t.Helper()
	for end := time.Now().Add(period); time.Now().Before(end); time.Sleep(pollInterval) {
		if err := check(); err != nil {
			e.t.Fatalf("expected %s: %v", what, err)
		}
	}
}

// WaitFor refreshes an object, which need not exist yet, until done is true.
func (e *Env) WaitFor(object client.Object, what string, done func() bool) {
	e.t.Helper()
	e.WaitForUpTo(patience, object, what, done)
}

// WaitForUpTo is WaitFor with a time limit of the caller's, for work that really takes long.
func (e *Env) WaitForUpTo(limit time.Duration, object client.Object, what string, done func() bool) {
	e.t.Helper()
	e.eventually(limit, object.GetName()+" "+what, func() error {
		if err := e.get(object); err != nil {
			return err
		}
		if !done() {
			return errNotYet
		}
		return nil
	})
}

// WaitPhase waits for a task to reach a phase.
func (e *Env) WaitPhase(task *v1alpha1.SplittableTask, phase v1alpha1.Phase) {
	e.t.Helper()
	e.WaitFor(task, "to be "+string(phase), func() bool { return task.Status.Phase == phase })
}

// WaitUnplanned waits for a false Planned condition with a reason, and returns its message.
func (e *Env) WaitUnplanned(task *v1alpha1.SplittableTask, reason string) (message string) {
	e.t.Helper()
	e.WaitFor(task, "to wait with reason "+reason, func() bool {
		planned := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionPlanned)
		if planned == nil {
			return false
		}
		message = planned.Message
		return planned.Status == metav1.ConditionFalse && planned.Reason == reason
	})
	return message
}

// WaitRunning waits for pods to be bound and running.
func (e *Env) WaitRunning(pods ...*corev1.Pod) {
	e.t.Helper()
	for _, pod := range pods {
		e.WaitFor(pod, "to run", func() bool { return pod.Status.Phase == corev1.PodRunning })
	}
}

// WaitUnschedulable waits for a scheduler to refuse a pod, and returns its message.
func (e *Env) WaitUnschedulable(pod *corev1.Pod) (message string) {
	e.t.Helper()
	e.WaitFor(pod, "to be unschedulable", func() bool {
		for _, condition := range pod.Status.Conditions {
			if condition.Type == corev1.PodScheduled && condition.Reason == corev1.PodReasonUnschedulable {
				message = condition.Message
				return true
			}
		}
		return false
	})
	return message
}

// WaitGone waits until objects no longer exist.
func (e *Env) WaitGone(objects ...client.Object) {
	e.t.Helper()
	for _, object := range objects {
		e.Eventually(object.GetName()+" to be gone", func() error {
			switch err := e.get(object); {
			case apierrors.IsNotFound(err):
				return nil
			case err != nil:
				return err
			default:
				return fmt.Errorf("it exists, with finalizers %q", object.GetFinalizers())
			}
		})
	}
}
