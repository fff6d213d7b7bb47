package compat

import (
	"fmt"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// stage is one scenario's part of the cluster.
type stage struct {
	*harness.Env
	t *testing.T
	// upgrade returns once the checkout's controller has replaced the released one.
	upgrade func()
}

type task = v1alpha1.SplittableTask

// start creates a task and waits until it runs.
func (s *stage) start(name, cpu string, edits ...func(*task)) *task {
	s.t.Helper()
	created := s.Task(name, cpu, edits...)
	s.Create(created)
	s.WaitPhase(created, v1alpha1.PhaseRunning)
	return created
}

// waitShards waits until the task has exactly these shard phases, in order.
func (s *stage) waitShards(task *task, phases ...v1alpha1.ShardPhase) {
	s.t.Helper()
	s.WaitFor(task, fmt.Sprint("to have the shards ", phases), func() bool {
		return slices.EqualFunc(task.Status.Shards, phases, func(shard v1alpha1.Shard, phase v1alpha1.ShardPhase) bool {
			return shard.Phase == phase
		})
	})
}

// waitPod waits until a shard's pod is recorded in status and is in the state that done asks for.
func (s *stage) waitPod(task *task, index int, what string, done func(*corev1.Pod) bool) *corev1.Pod {
	s.t.Helper()
	s.WaitFor(task, "to record its pod", func() bool {
		return index < len(task.Status.Shards) && task.Status.Shards[index].PodUID != ""
	})
	pod := s.PodNamed(task.Status.Shards[index].Pod)
	s.WaitFor(pod, what, func() bool { return done(pod) })
	return pod
}

// loseNode deletes a shard's node and waits until the shard's pod is gone.
func (s *stage) loseNode(shard v1alpha1.Shard) {
	s.t.Helper()
	s.Delete(&corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: shard.Node}})
	s.WaitGone(s.PodNamed(shard.Pod))
}

// finish lets the task succeed, and checks that the given shards did so in the pods that they already had.
func (s *stage) finish(task *task, unchanged ...v1alpha1.Shard) {
	s.t.Helper()
	s.WaitPhase(task, v1alpha1.PhaseRunning)
	s.AssertPlaced(task)
	s.AssertNoOvercommit()
	s.Finish(task)
	for _, shard := range unchanged {
		if now := task.Status.Shards[shard.Index]; now.PodUID != shard.PodUID {
			s.t.Errorf("shard %d was restarted: its pod was %s and is %s", shard.Index, shard.Pod, now.Pod)
		}
	}
}

// expire checks that the controller still acts on a finished task, by giving it a time to live.
func (s *stage) expire(task *task) {
	s.t.Helper()
	s.Update(task, func() { task.Spec.TTLSecondsAfterFinished = new(int32(0)) })
	s.WaitGone(task)
}

// slowToStop makes a deleted pod stay until the test ends it.
func slowToStop(task *task) {
	harness.AnnotateShards(sandbox.AnnotationTerminateFor, "1h")(task)
	task.Spec.Template.Spec.TerminationGracePeriodSeconds = new(int64(3600))
}

func withoutRetries(task *task) { task.Spec.BackoffLimit = new(int32(0)) }

func isDeleted(pod *corev1.Pod) bool { return pod.DeletionTimestamp != nil }
