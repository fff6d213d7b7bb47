package compat

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// Each scenario brings a task to a lasting state under the released controller, calls upgrade, and
// takes the task to its end under the checkout's controller.
var scenarios = map[string]func(*stage){
	"pending":          pending,
	"starting unbound": startingUnbound,
	"starting bound":   startingBound,
	"running":          runningWithEveryField,
	"suspended":        suspendedHalfDone,
	"succeeded":        succeeded,
	"failed":           failed,
	"failing":          failing,
	"backing off":      backingOff,
	"replaced shard":   replacedShard,
	"waiting shard":    waitingShard,
	"restarting":       restarting,
}

func pending(s *stage) {
	s.AddNodes(4, 4)
	first, second := s.start("first", "6"), s.Task("second", "8")
	s.Create(second)
	s.WaitUnplanned(second, v1alpha1.ReasonInsufficientCapacity)

	s.upgrade()
	s.finish(first, slices.Clone(first.Status.Shards)...)
	s.finish(second)
}

// startingUnbound has a reservation that the new extender must honour. It is the task's second plan,
// so that status.requeues is stored too.
func startingUnbound(s *stage) {
	s.AddNodes(4, 4)
	gated := s.Task("gated", "4", func(task *task) {
		task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "test.splittable.dev/gate"}}
	})
	hasOnlyOurGate := func(pod *corev1.Pod) bool { return len(pod.Spec.SchedulingGates) == 1 }
	s.Create(gated)
	first := s.waitPod(gated, 0, "to be ungated", hasOnlyOurGate)
	s.loseNode(gated.Status.Shards[0])
	s.WaitFor(gated, "to be planned again", func() bool {
		return gated.Status.Phase == v1alpha1.PhaseStarting && gated.Status.Shards[0].Pod != first.Name
	})
	pod := s.waitPod(gated, 0, "to be ungated", hasOnlyOurGate)

	s.upgrade()
	rival := s.Pod("rival", "4", harness.ViaBundledScheduler)
	s.Create(rival)
	s.WaitUnschedulable(rival)
	s.Update(pod, func() { pod.Spec.SchedulingGates = nil })
	s.finish(gated, gated.Status.Shards[0])
}

func startingBound(s *stage) {
	s.AddNodes(4)
	slow := s.Task("slow", "4", harness.AnnotateShards(sandbox.AnnotationStayPending, ""))
	s.Create(slow)
	pod := s.waitPod(slow, 0, "to be bound", func(pod *corev1.Pod) bool { return pod.Spec.NodeName != "" })

	s.upgrade()
	s.Update(pod, func() { delete(pod.Annotations, sandbox.AnnotationStayPending) })
	s.finish(slow, slow.Status.Shards[0])
}

func runningWithEveryField(s *stage) {
	s.AddNodes(8, 8)
	class := &schedulingv1.PriorityClass{ObjectMeta: metav1.ObjectMeta{Name: s.Namespace}, Value: 100}
	s.Create(class)
	s.Eventually("admission to know the class", func() error {
		probe := s.Pod("probe", "0", func(pod *corev1.Pod) { pod.Spec.PriorityClassName = class.Name })
		return s.Client.Create(s.t.Context(), probe, client.DryRunAll)
	})
	quantity := func(text string) *resource.Quantity { return new(resource.MustParse(text)) }
	container := func(name, cpu string) corev1.Container {
		requests := corev1.ResourceList{corev1.ResourceCPU: *quantity(cpu)}
		return corev1.Container{Name: name, Image: "busybox", Resources: corev1.ResourceRequirements{Requests: requests}}
	}
	full := s.start("full", "12500m", func(task *task) {
		spec := &task.Spec
		spec.Memory, spec.WorkItems = quantity("25Gi"), new(int64(1001))
		spec.Shards = v1alpha1.ShardLimits{
			CPUStep: quantity("500m"), MinCPU: quantity("1"), MaxCPU: quantity("7"), MaxCount: new(int32(4)),
		}
		spec.Container, spec.LimitToShare, spec.BackoffLimit = "worker", true, new(int32(2))
		spec.ActiveDeadlineSeconds, spec.TTLSecondsAfterFinished = new(int64(86400)), new(int32(86400))
		pod := &spec.Template.Spec
		pod.PriorityClassName = class.Name
		pod.InitContainers = []corev1.Container{container("fetch", "2")}
		pod.Containers = append(pod.Containers, container("proxy", "250m"))
	})
	s.ExitPod(full.Status.Shards[0].Pod, 0)
	s.waitShards(full, v1alpha1.ShardSucceeded, v1alpha1.ShardRunning)

	s.upgrade()
	s.finish(full, slices.Clone(full.Status.Shards)...)
}

func suspendedHalfDone(s *stage) {
	s.AddNodes(4, 4)
	paused := s.start("paused", "8")
	done, stopped := paused.Status.Shards[0], paused.Status.Shards[1]
	s.ExitPod(done.Pod, 0)
	s.waitShards(paused, v1alpha1.ShardSucceeded, v1alpha1.ShardRunning)
	s.Update(paused, func() { paused.Spec.Suspend = true })
	s.waitShards(paused, v1alpha1.ShardSucceeded, v1alpha1.ShardWaiting)
	s.WaitPhase(paused, v1alpha1.PhaseSuspended)
	s.WaitGone(s.PodNamed(stopped.Pod))

	s.upgrade()
	s.Update(paused, func() { paused.Spec.Suspend = false })
	s.finish(paused, done)
}

func succeeded(s *stage) {
	s.AddNodes(4, 4)
	done := s.start("done", "8")
	s.Finish(done)

	s.upgrade()
	s.expire(done)
}

func failed(s *stage) {
	s.AddNodes(4, 4)
	broken := s.start("broken", "8", withoutRetries)
	peer := s.PodNamed(broken.Status.Shards[1].Pod)
	s.ExitPod(broken.Status.Shards[0].Pod, 1)
	s.WaitPhase(broken, v1alpha1.PhaseFailed)
	s.WaitGone(peer)

	s.upgrade()
	s.expire(broken)
}

// failing has the condition FailureTarget, and a pod that has not stopped yet.
func failing(s *stage) {
	s.AddNodes(4, 4)
	doomed := s.start("doomed", "8", withoutRetries, slowToStop)
	s.ExitPod(doomed.Status.Shards[0].Pod, 1)
	s.waitShards(doomed, v1alpha1.ShardFailed, v1alpha1.ShardTerminating)
	peer := s.waitPod(doomed, 1, "to be deleted", isDeleted)

	s.upgrade()
	s.ExitPod(peer.Name, 143)
	s.WaitPhase(doomed, v1alpha1.PhaseFailed)
	s.WaitGone(peer)
}

func backingOff(s *stage) {
	s.AddNodes(4, 4)
	flaky := s.start("flaky", "8")
	s.ExitPod(flaky.Status.Shards[0].Pod, 1)
	s.WaitUnplanned(flaky, v1alpha1.ReasonShardFailed)

	s.upgrade()
	// The back-off has outlasted the upgrade. Moving its end to now saves waiting for the rest of the hour.
	s.UpdateStatus(flaky, func() { flaky.Status.RetryAfter = new(metav1.Now()) })
	s.waitShards(flaky, v1alpha1.ShardRunning, v1alpha1.ShardRunning)
	s.finish(flaky, flaky.Status.Shards[1])
	if flaky.Status.Failures != 1 {
		s.t.Errorf("the task counts %d failures, want the 1 from before the upgrade", flaky.Status.Failures)
	}
}

// replacedShard has a range that was cut in two after a node rejected its pod, and avoids that node.
func replacedShard(s *stage) {
	s.AddNodes(8, 8, 5, 3)
	moved := s.start("moved", "16", withoutRetries)
	rejected := s.PodNamed(moved.Status.Shards[0].Pod)
	s.RejectPod(rejected.Name, "OutOfcpu")
	s.waitShards(moved, v1alpha1.ShardRunning, v1alpha1.ShardRunning, v1alpha1.ShardRunning)
	s.WaitGone(rejected)

	s.upgrade()
	s.finish(moved, slices.Clone(moved.Status.Shards)...)
}

// waitingShard has lost a node, and has no other to go to until after the upgrade.
func waitingShard(s *stage) {
	s.AddNodes(4, 4)
	short := s.start("short", "8", withoutRetries)
	survivor := short.Status.Shards[1]
	s.loseNode(short.Status.Shards[0])
	s.WaitUnplanned(short, v1alpha1.ReasonInsufficientCapacity)

	s.upgrade()
	s.AddNodes(2, 2)
	s.waitShards(short, v1alpha1.ShardRunning, v1alpha1.ShardRunning, v1alpha1.ShardRunning)
	s.finish(short, survivor)
}

// restarting is stopping all its shards, because it has recovery Task and has lost one.
func restarting(s *stage) {
	s.AddNodes(4, 4, 4)
	mpi := s.start("mpi", "8", withoutRetries, slowToStop, func(task *task) { task.Spec.Recovery = v1alpha1.RecoveryTask })
	s.loseNode(mpi.Status.Shards[0])
	s.waitShards(mpi, v1alpha1.ShardWaiting, v1alpha1.ShardTerminating)
	peer := s.waitPod(mpi, 1, "to be deleted", isDeleted)

	s.upgrade()
	s.ExitPod(peer.Name, 143)
	s.finish(mpi)
	s.WaitGone(peer)
}
