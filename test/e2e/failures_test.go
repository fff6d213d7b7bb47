package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func TestFailedShardIsRetriedUpToTheLimit(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	task := startTask(e, "flaky", "8", func(task *v1alpha1.SplittableTask) { task.Spec.BackoffLimit = new(int32(2)) })
	bystander := task.Status.Shards[1]
	var failed []string
	for _, backoff := range []time.Duration{time.Second, 2 * time.Second} {
		victim, failedAt := task.Status.Shards[0], time.Now()
		e.ExitPod(victim.Pod, 3)
		waitReplaced(e, task, victim)
		if waited := time.Since(failedAt); waited < backoff || task.Status.Shards[1].PodUID != bystander.PodUID {
			t.Fatalf("after %v of a backoff of %v, the shards are %v", waited, backoff, task.Status.Shards)
		}
		failed = append(failed, victim.Pod)
	}
	failed = append(failed, task.Status.Shards[0].Pod)
	e.ExitPod(failed[2], 3)
	e.WaitPhase(task, v1alpha1.PhaseFailed)
	waitShardPhase(e, task, 1, v1alpha1.ShardStopped)
	e.WaitGone(e.PodNamed(bystander.Pod))
	if task.Status.Reason != v1alpha1.ReasonBackoffLimitExceeded || task.Status.Failures != 3 {
		t.Errorf("got reason %s after %d failures", task.Status.Reason, task.Status.Failures)
	}
	for _, name := range failed {
		pod := e.PodNamed(name)
		e.WaitFor(pod, "to be kept without a finalizer", func() bool { return len(pod.Finalizers) == 0 && pod.DeletionTimestamp == nil })
	}
	waitEvents(t, e, task, v1alpha1.ReasonShardFailed, v1alpha1.ReasonBackoffLimitExceeded)
	startTask(e, "next", "8")
}

func TestContainerRestartsCountAsRetries(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	task := startTask(e, "crashing", "4", func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.RestartPolicy = corev1.RestartPolicyOnFailure
	})
	pod := e.PodNamed(task.Status.Shards[0].Pod)
	e.UpdateStatus(pod, func() { pod.Status.ContainerStatuses[0].RestartCount = 7 })
	e.WaitPhase(task, v1alpha1.PhaseFailed)
}

func TestLostRoomUsesNoRetry(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(*testing.T, *harness.Env, v1alpha1.Shard){
		"node deleted": func(_ *testing.T, e *harness.Env, s v1alpha1.Shard) { e.Delete(nodeNamed(s.Node)) },
		"drained":      func(_ *testing.T, e *harness.Env, s v1alpha1.Shard) { e.Kubectl("drain", s.Node) },
		"tainted": func(_ *testing.T, e *harness.Env, s v1alpha1.Shard) {
			e.Kubectl("taint", "node", s.Node, "broken:NoExecute")
		},
		"evicted":    func(t *testing.T, e *harness.Env, s v1alpha1.Shard) { evictPod(t, e, s.Pod) },
		"out of cpu": func(_ *testing.T, e *harness.Env, s v1alpha1.Shard) { e.RejectPod(s.Pod, "OutOfcpu") },
		"node shut down": func(_ *testing.T, e *harness.Env, s v1alpha1.Shard) {
			pod := e.PodNamed(s.Pod)
			// The worker answers SIGTERM with exit code 0.
			e.UpdateStatus(pod, func() {
				pod.Status.Phase = corev1.PodSucceeded
				pod.Status.Conditions = append(pod.Status.Conditions, corev1.PodCondition{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue, Reason: corev1.PodReasonTerminationByKubelet})
			})
		},
		"preempted": func(_ *testing.T, e *harness.Env, s v1alpha1.Shard) {
			class := createPriorityClass(e, 1000)
			e.Create(e.Pod("preemptor", "8", func(pod *corev1.Pod) {
				pod.Spec.PriorityClassName, pod.Spec.NodeSelector[corev1.LabelHostname] = class, s.Node
			}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := harness.New(t)
			e.AddNodes(8, 8, 5, 3)
			task := startTask(e, "task", "16", withoutRetries)
			victim, bystander := task.Status.Shards[0], task.Status.Shards[1]
			lose(t, e, victim)
			waitReplaced(e, task, victim)
			e.AssertPlaced(task)
			e.AssertNoOvercommit()
			// No other node holds the lost share whole, so it is cut in two.
			if task.Status.ShardCount != 3 || task.Status.Shards[1].PodUID != bystander.PodUID || slices.Contains(shardNodes(task), victim.Node) {
				t.Errorf("after losing %s the shards are %v", victim.Node, task.Status.Shards)
			}
			e.WaitGone(e.PodNamed(victim.Pod))
			e.Finish(task)
		})
	}
}

func TestRoomLostBeforeBinding(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(e *harness.Env, node string){
		"node deleted": func(e *harness.Env, node string) { e.Delete(nodeNamed(node)) },
		"cordoned":     func(e *harness.Env, node string) { e.Kubectl("cordon", node) },
		"tainted":      func(e *harness.Env, node string) { e.Kubectl("taint", "node", node, "broken:NoSchedule") },
		"taken":        func(e *harness.Env, node string) { e.Create(e.Pod("rival", "1", harness.OnNode(node))) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := harness.New(t)
			doomed := e.AddNodes(4, 8)[0].Name
			// A gate of the test's own keeps each pod unbound until the test lifts it.
			task := e.Task("task", "4", withoutRetries, func(task *v1alpha1.SplittableTask) {
				task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "test.splittable.dev/hold"}}
			})
			e.Create(task)
			waitShardPhase(e, task, 0, v1alpha1.ShardPending)
			if task.Status.Shards[0].Node != doomed {
				t.Fatalf("planned on %s, want the tightest node", task.Status.Shards[0].Node)
			}
			lose(e, doomed)
			waitSchedulerUpToDate(e)
			e.WaitFor(task, "to run", func() bool {
				for _, pod := range e.Pods(task) {
					if len(pod.Spec.SchedulingGates) == 1 {
						pod.Spec.SchedulingGates = nil
						// On a conflict the next round tries again.
						_ = e.Client.Update(t.Context(), &pod)
					}
				}
				return task.Status.Phase == v1alpha1.PhaseRunning && task.Status.Shards[0].Node != doomed
			})
			e.AssertPlaced(task)
		})
	}
}

// The planner does not foresee that two pods on a node cannot both write to one iSCSI target.
func TestSchedulerRefusalMovesTheShard(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	nodes := e.AddNodes(4, 8)
	disk := []corev1.Volume{{Name: "disk", VolumeSource: corev1.VolumeSource{
		ISCSI: &corev1.ISCSIVolumeSource{TargetPortal: "127.0.0.1:3260", IQN: "iqn.2026-01.com.example:disk"},
	}}}
	e.Create(e.Pod("writer", "0", harness.OnNode(nodes[0].Name), func(pod *corev1.Pod) { pod.Spec.Volumes = disk }))
	task := startTask(e, "task", "4", withoutRetries, func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.Volumes = disk })
	if task.Status.Shards[0].Node != nodes[1].Name || task.Status.Attempts != 2 {
		t.Errorf("after %d attempts the shards are %v", task.Status.Attempts, task.Status.Shards)
	}
	waitEvents(t, e, task, v1alpha1.ReasonRoomLost)
}

func TestForeseenObstaclesCostNoAttempt(t *testing.T) {
	t.Parallel()
	for name, obstruct := range map[string]func(e *harness.Env, spec *corev1.PodSpec, tight, roomy *corev1.Node){
		"host port": func(e *harness.Env, spec *corev1.PodSpec, tight, _ *corev1.Node) {
			spec.Containers[0].Ports = []corev1.ContainerPort{{ContainerPort: 80, HostPort: 80}}
			e.Create(e.Pod("web", "0", harness.OnNode(tight.Name), func(pod *corev1.Pod) { pod.Spec.Containers[0].Ports = spec.Containers[0].Ports }))
		},
		"anti-affinity": func(e *harness.Env, spec *corev1.PodSpec, tight, _ *corev1.Node) {
			noisy := map[string]string{"noisy": "yes"}
			e.Create(e.Pod("noisy", "0", harness.OnNode(tight.Name), func(pod *corev1.Pod) { pod.Labels = noisy }))
			spec.Affinity = shunning(noisy)
		},
		"volume zone": func(e *harness.Env, spec *corev1.PodSpec, _, roomy *corev1.Node) {
			spec.Volumes = []corev1.Volume{volumeBesideNode(e, roomy)}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := harness.New(t)
			nodes := e.AddNodes(4, 8)
			task := startTask(e, "task", "4", withoutRetries, func(task *v1alpha1.SplittableTask) { obstruct(e, &task.Spec.Template.Spec, nodes[0], nodes[1]) })
			if task.Status.Shards[0].Node != nodes[1].Name || task.Status.Attempts != 1 {
				t.Errorf("after %d attempts the shards are %v", task.Status.Attempts, task.Status.Shards)
			}
		})
	}
}

func testSeveralNodesGoAtOnce(e *harness.Env) {
	e.AddNodes(8, 8, 8, 8, 6, 6, 6, 6)
	task := startTask(e, "task", "32", withoutRetries)
	lost := slices.Clone(task.Status.Shards[:3])
	for _, shard := range lost {
		e.Delete(nodeNamed(shard.Node))
	}
	waitReplaced(e, task, lost...)
	e.AssertPlaced(task)
	e.AssertNoOvercommit()
	e.Finish(task)
}

func TestShortNotReadyStartsNoDuplicate(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	task := startTask(e, "task", "4")
	before := task.Status.Shards[0]
	node := nodeNamed(before.Node)
	e.SetNodeReady(node, corev1.ConditionFalse)
	e.WaitFor(node, "to be tainted", func() bool {
		return slices.ContainsFunc(node.Spec.Taints, func(taint corev1.Taint) bool { return taint.Key == corev1.TaintNodeNotReady })
	})
	e.Consistently("one pod", aWhile, func() error { return onlyPod(e, task, before) })
	e.SetNodeReady(node, corev1.ConditionTrue)
	e.Finish(task)
	e.Must(onlyPod(e, task, before))
}

func onlyPod(e *harness.Env, task *v1alpha1.SplittableTask, shard v1alpha1.Shard) error {
	if pods := e.Pods(task); len(pods) != 1 || pods[0].UID != shard.PodUID {
		return fmt.Errorf("there are %d, where only %s should be", len(pods), shard.Pod)
	}
	return nil
}

func TestReplacementWaitsForTheOldPod(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	task := startTask(e, "task", "4", harness.AnnotateShards(sandbox.AnnotationTerminateFor, "1h"), withLongGrace)
	old := task.Status.Shards[0]
	evictPod(t, e, old.Pod)
	waitShardPhase(e, task, 0, v1alpha1.ShardTerminating)
	e.Consistently("no replacement", aWhile, func() error { return onlyPod(e, task, old) })
	e.ExitPod(old.Pod, 143)
	waitReplaced(e, task, old)
}

func withLongGrace(task *v1alpha1.SplittableTask) {
	task.Spec.Template.Spec.TerminationGracePeriodSeconds = new(int64(3600))
}

func TestRecoveryShardKeepsFinishedRanges(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	task := startTask(e, "task", "8")
	done, lost := task.Status.Shards[0], task.Status.Shards[1]
	e.ExitPod(done.Pod, 0)
	e.Delete(e.PodNamed(done.Pod), nodeNamed(lost.Node))
	waitReplaced(e, task, lost)
	if kept, moved := task.Status.Shards[0], task.Status.Shards[1]; kept.Phase != v1alpha1.ShardSucceeded || kept.PodUID != done.PodUID || moved.Start != lost.Start || moved.End != lost.End {
		t.Errorf("the shards are %v", task.Status.Shards)
	}
	e.Finish(task)
}

func TestRecoveryTaskRestartsAll(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4, 4)
	task := startTask(e, "mpi", "12", restartingWhole)
	first := slices.Clone(task.Status.Shards)
	e.ExitPod(first[0].Pod, 0)
	waitShardPhase(e, task, 0, v1alpha1.ShardSucceeded)
	e.AddNodes(9)
	e.Delete(nodeNamed(first[1].Node))
	waitReplaced(e, task, first...)
	e.AssertPlaced(task)
	second := slices.Clone(task.Status.Shards)
	pod := e.PodNamed(second[0].Pod)
	e.Refresh(pod)
	if got, want := mountedHostfile(e, pod), fmt.Sprintf("mpi-0.mpi.%[1]s.svc slots=9\nmpi-1.mpi.%[1]s.svc slots=3\n", e.Namespace); got != want || task.Status.Failures != 0 {
		t.Errorf("after %d failures the hostfile is %q, want none and %q", task.Status.Failures, got, want)
	}

	e.ExitPod(second[1].Pod, 1)
	waitReplaced(e, task, second...)
	if task.Status.Failures != 1 {
		t.Errorf("one failed run counted %d times", task.Status.Failures)
	}
	e.Finish(task)
}

func TestExitZeroOnSIGTERMFinishesNothing(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	task := startTask(e, "task", "4", withoutRetries, harness.AnnotateShards(sandbox.AnnotationTerminateFor, "1h"), withLongGrace)
	old := task.Status.Shards[0]
	pod := e.PodNamed(old.Pod)
	e.Update(task, func() { task.Spec.Suspend = true })
	e.WaitFor(pod, "to terminate", func() bool { return pod.DeletionTimestamp != nil })
	e.ExitPod(old.Pod, 0)
	e.WaitFor(task, "to have stopped", func() bool { return len(task.Status.Shards) == 0 })
	e.Update(task, func() { task.Spec.Suspend = false })
	waitReplaced(e, task, old)
}
