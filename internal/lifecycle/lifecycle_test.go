package lifecycle

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

var (
	noon    = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	timings = Config{StartDeadline: 10 * time.Minute, UnschedulableGrace: 5 * time.Second, RetryBackoff: 10 * time.Second}
)

// scene is a task of two shards, on nodes n0 and n1, with pods p0 and p1.
type scene struct {
	Observed
	task *v1alpha1.SplittableTask
}

// starting is a scene whose pods are created and recorded, but still gated.
func starting() *scene {
	task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Name: "t", UID: "task"}}
	task.Spec.Template.Spec.Containers = []corev1.Container{{Name: "worker"}}
	plan := planner.Decision{Plan: &v1alpha1.Plan{Time: metav1.NewTime(noon)}}
	for i := range int32(2) {
		plan.Shards = append(plan.Shards, v1alpha1.Shard{
			Index: i, Node: fmt.Sprint("n", i), Pod: fmt.Sprint("p", i), PodUID: types.UID(fmt.Sprint("p", i)), CPU: resource.MustParse("1"), Phase: v1alpha1.ShardPending,
		})
	}
	plan.Apply(task, noon)
	s := &scene{task: task, Observed: Observed{Now: noon, Pods: map[types.UID]*corev1.Pod{}, GonePods: sets.New[types.UID](), GoneNodes: sets.New[string]()}}
	for _, one := range task.Status.Shards {
		pod := shard.NewBuilder(task, sizing.LimitRanges{}, "").Pod(one)
		pod.UID = types.UID(pod.Name)
		s.Pods[pod.UID] = pod
	}
	return s
}

func running() *scene {
	s := starting()
	s.run("p0")
	s.run("p1")
	s.advance()
	return s
}

func (s *scene) run(uid types.UID) {
	pod := s.Pods[uid]
	pod.Spec.SchedulingGates, pod.Spec.NodeName, pod.Status.Phase = nil, "n"+pod.Name[1:], corev1.PodRunning
}

func (s *scene) exit(uid types.UID, code int32) {
	status := &s.Pods[uid].Status
	if status.Phase = corev1.PodFailed; code == 0 {
		status.Phase = corev1.PodSucceeded
	}
	status.ContainerStatuses = []corev1.ContainerStatus{{State: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{ExitCode: code, FinishedAt: metav1.NewTime(s.Now)}}}}
}

func (s *scene) delete(uid types.UID, grace int64) {
	s.Pods[uid].DeletionTimestamp, s.Pods[uid].DeletionGracePeriodSeconds = new(metav1.NewTime(s.Now.Add(time.Duration(grace)*time.Second))), &grace
}

// watch changes a pod as the mirror would show it, having seen it before.
func (s *scene) watch(uid types.UID, change func()) {
	earlier := s.Pods[uid].DeepCopy()
	change()
	KeepHistory(earlier, s.Pods[uid], s.Now)
}

// refuse leaves the condition's time at the pod's creation, as the scheduler does.
func (s *scene) refuse(uid types.UID) {
	s.watch(uid, func() {
		s.Pods[uid].Spec.SchedulingGates = nil
		s.Pods[uid].Status.Conditions = []corev1.PodCondition{{Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Reason: corev1.PodReasonUnschedulable, LastTransitionTime: metav1.NewTime(noon)}}
	})
}

func (s *scene) evict(uid types.UID, message string) {
	s.exit(uid, 137)
	s.Pods[uid].Status.Reason, s.Pods[uid].Status.Message = "Evicted", message
}

func (s *scene) pass(duration time.Duration) { s.Now = s.Now.Add(duration) }

func (s *scene) advance() Outcome { return Advance(s.task, s.Observed, timings) }

// String is "phase/reason [shard phases] failures [due]".
func (s *scene) String() string {
	var phases, due []string
	for _, one := range s.task.Status.Shards {
		phases = append(phases, string(one.Phase))
	}
	for _, ofPod := range Actions(s.task, s.Observed) {
		for _, action := range ofPod.Actions {
			due = append(due, ofPod.Pod.Name+":"+string(action))
		}
	}
	slices.Sort(due)
	status := s.task.Status
	return fmt.Sprint(strings.TrimSuffix(string(status.Phase)+"/"+status.Reason, "/"), " ", phases, " ", status.Failures, " ", due)
}

func TestRunningTask(t *testing.T) {
	whole := func(s *scene) { s.task.Spec.Recovery = v1alpha1.RecoveryTask }
	for name, test := range map[string]struct {
		happen func(*scene)
		want   string
	}{
		"all succeed":        {func(s *scene) { s.exit("p0", 0); s.exit("p1", 0) }, "Succeeded [Succeeded Succeeded] 0 [p0:release p1:release]"},
		"one fails":          {func(s *scene) { s.exit("p0", 1) }, "Running/ShardFailed [Waiting Running] 1 [p0:release]"},
		"too many fail":      {func(s *scene) { s.task.Status.Failures = 6; s.exit("p0", 1) }, "Running/BackoffLimitExceeded [Failed Terminating] 7 [p0:release p1:delete]"},
		"not seen yet":       {func(s *scene) { delete(s.Pods, "p0") }, "Running [Running Running] 0 []"},
		"vanished":           {func(s *scene) { delete(s.Pods, "p0"); s.GonePods.Insert("p0") }, "Running/RoomLost [Waiting Running] 0 []"},
		"being deleted":      {func(s *scene) { s.delete("p0", 30) }, "Running/RoomLost [Terminating Running] 0 []"},
		"force-deleted":      {func(s *scene) { s.delete("p0", 0) }, "Running/RoomLost [Terminating Running] 0 [p0:release]"},
		"node deleted":       {func(s *scene) { s.GoneNodes.Insert("n0") }, "Running/RoomLost [Terminating Running] 0 [p0:force-delete]"},
		"done, node deleted": {func(s *scene) { s.exit("p0", 0); s.GoneNodes.Insert("n0") }, "Running [Succeeded Running] 0 [p0:release]"},
		"deleted, then died": {func(s *scene) { s.delete("p0", 30); s.pass(time.Second); s.exit("p0", 143) }, "Running/RoomLost [Waiting Running] 0 [p0:release]"},
		"died, then deleted": {func(s *scene) { s.exit("p0", 1); s.watch("p0", func() { s.delete("p0", 0) }) }, "Running/ShardFailed [Waiting Running] 1 [p0:release]"},
		"then the kubelet deletes it": {func(s *scene) {
			s.delete("p0", 30)
			s.watch("p0", func() { s.exit("p0", 0); s.pass(time.Second); s.delete("p0", 0) })
		}, "Running/RoomLost [Waiting Running] 0 [p0:release]"},
		"failed and deleted unseen": {func(s *scene) { s.exit("p0", 143); s.pass(time.Second); s.delete("p0", 0) }, "Running/RoomLost [Waiting Running] 0 [p0:release]"},
		"done and deleted unseen":   {func(s *scene) { s.exit("p0", 0); s.delete("p0", 0) }, "Running [Succeeded Running] 0 [p0:release]"},
		"done, then stopped unseen": {func(s *scene) {
			s.GoneNodes.Insert("n0")
			s.advance()
			s.exit("p0", 0)
			s.delete("p0", 0)
			s.Pods["p0"].Generation, s.Pods["p0"].Status.ObservedGeneration = 3, 2
		}, "Running [Succeeded Running] 0 [p0:release]"},
		"done, reported late": {func(s *scene) { s.exit("p0", 0); s.pass(time.Second); s.delete("p0", 30) }, "Running [Succeeded Running] 0 [p0:release]"},
		"quits on suspension": {func(s *scene) {
			s.task.Spec.Suspend = true
			s.advance()
			s.exit("p0", 0)
			s.exit("p1", 0)
			s.delete("p1", 0)
		}, "Suspended/Suspended [Succeeded Waiting] 0 [p0:release p1:release]"},
		"failed and stopped": {func(s *scene) { s.task.Status.Failures = 6; s.exit("p0", 1); s.advance(); s.exit("p1", 143) }, "Failed/BackoffLimitExceeded [Failed Stopped] 7 [p0:release p1:release]"},
		"node pressure":      {func(s *scene) { s.evict("p0", "The node was low on resource: memory.") }, "Running/RoomLost [Waiting Running] 0 [p0:discard p0:release]"},
		"its own storage":    {func(s *scene) { s.evict("p0", `Usage of EmptyDir volume "v" exceeds the limit "1Gi".`) }, "Running/ShardFailed [Waiting Running] 1 [p0:release]"},
		"quits on pressure":  {func(s *scene) { s.exit("p0", 0); s.Pods["p0"].Status.Reason = "Evicted" }, "Running/RoomLost [Waiting Running] 0 [p0:discard p0:release]"},
		"quits on shutdown": {func(s *scene) {
			s.exit("p0", 0)
			s.Pods["p0"].Status.Conditions = []corev1.PodCondition{{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue, Reason: corev1.PodReasonTerminationByKubelet}}
		}, "Running/RoomLost [Waiting Running] 0 [p0:discard p0:release]"},
		"quits at its own limit": {func(s *scene) {
			s.evict("p0", "Pod ephemeral local storage usage exceeds the total limit of containers 1Gi.")
			s.exit("p0", 0)
		}, "Running/ShardFailed [Waiting Running] 1 [p0:release]"},
		"suspended":         {func(s *scene) { s.exit("p0", 0); s.task.Spec.Suspend = true }, "Suspended/Suspended [Succeeded Terminating] 0 [p0:release p1:delete]"},
		"past its deadline": {func(s *scene) { s.task.Spec.ActiveDeadlineSeconds = new(int64(9)); s.pass(9 * time.Second) }, "Running/DeadlineExceeded [Terminating Terminating] 0 [p0:delete p1:delete]"},
		"a vast deadline":   {func(s *scene) { s.task.Spec.ActiveDeadlineSeconds = new(int64(1 << 62)) }, "Running [Running Running] 0 []"},

		"whole: one fails":        {func(s *scene) { whole(s); s.exit("p0", 1) }, "Pending/ShardFailed [Waiting Terminating] 1 [p0:release p1:delete]"},
		"whole: both fail":        {func(s *scene) { whole(s); s.exit("p0", 1); s.exit("p1", 1) }, "Pending/ShardFailed [] 1 [p0:release p1:release]"},
		"whole: a peer of a loss": {func(s *scene) { whole(s); s.delete("p0", 30); s.exit("p1", 1) }, "Pending/RoomLost [Terminating Waiting] 0 [p1:release]"},
		"whole: a peer of a victim": {func(s *scene) {
			whole(s)
			s.Pods["p0"].Status.Conditions = []corev1.PodCondition{{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue}}
			s.exit("p1", 1)
		}, "Pending/RoomLost [Terminating Waiting] 0 [p0:delete p1:release]"},
		"whole: quits on SIGTERM": {func(s *scene) { whole(s); s.delete("p0", 30); s.exit("p0", 0); s.exit("p1", 0) }, "Pending/RoomLost [] 0 [p0:release p1:release]"},
	} {
		s := running()
		test.happen(s)
		checkSettles(t, name, s, test.want)
	}
}

// checkSettles also requires a second step to change nothing, or every
// reconcile would write.
func checkSettles(t *testing.T, name string, s *scene, want string) {
	t.Helper()
	s.advance()
	first := fmt.Sprintf("%+v", s.task.Status.Conditions)
	if got := s.String(); got != want {
		t.Errorf("%s: got %q, want %q", name, got, want)
	}
	if outcome := s.advance(); s.String() != want || len(outcome.Replans) > 0 || fmt.Sprintf("%+v", s.task.Status.Conditions) != first {
		t.Errorf("%s: a second step gave %q with %v", name, s, outcome)
	}
}

func TestStartingTask(t *testing.T) {
	unrecorded := func(s *scene) { s.task.Status.Shards[1].PodUID = "" }
	fetching := func(s *scene) {
		s.run("p1")
		s.Pods["p1"].Status = corev1.PodStatus{
			Phase: corev1.PodPending, Conditions: []corev1.PodCondition{{Type: corev1.PodInitialized, Status: corev1.ConditionFalse}},
			InitContainerStatuses: []corev1.ContainerStatus{{State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}}},
		}
	}
	for name, test := range map[string]struct {
		happen func(*scene)
		want   string
	}{
		"all exist":                 {func(*scene) {}, "Starting [Pending Pending] 0 [p0:ungate p1:ungate]"},
		"one is unseen":             {func(s *scene) { delete(s.Pods, "p1") }, "Starting [Pending Pending] 0 []"},
		"one is not ours":           {unrecorded, "Starting [Pending Pending] 0 []"},
		"one was just made":         {func(s *scene) { unrecorded(s); s.Created = map[string]types.UID{"p1": "p1"} }, "Starting [Pending Pending] 0 [p0:ungate p1:ungate]"},
		"its name is taken":         {func(s *scene) { unrecorded(s); s.TakenNames = sets.New("p1") }, "Starting [Pending Pending] 0 [p1:discard p1:release]"},
		"refused just now":          {func(s *scene) { s.run("p0"); s.refuse("p1"); s.pass(4 * time.Second) }, "Starting [Running Pending] 0 []"},
		"refused after a long gate": {func(s *scene) { s.run("p0"); s.pass(time.Minute); s.refuse("p1"); s.pass(4 * time.Second) }, "Starting [Running Pending] 0 []"},
		"after a long init": {func(s *scene) {
			s.run("p0")
			fetching(s)
			s.pass(time.Hour)
			s.Pods["p1"].Status.InitContainerStatuses[0].State = corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{FinishedAt: metav1.NewTime(s.Now)}}
			s.pass(9 * time.Minute)
		}, "Starting [Running Pending] 0 []"},
		"refused for long": {func(s *scene) { s.run("p0"); s.refuse("p1"); s.pass(5 * time.Second) }, "Starting/RoomLost [Running Terminating] 0 [p1:delete]"},
		"preempting": {func(s *scene) {
			s.run("p0")
			s.refuse("p1")
			s.Pods["p1"].Status.NominatedNodeName = "n1"
			s.pass(time.Minute)
		}, "Starting [Running Pending] 0 []"},
		"lost, none bound": {func(s *scene) { s.delete("p1", 0) }, "Pending/RoomLost [Terminating Terminating] 0 [p0:delete p1:release]"},
		"too slow":         {func(s *scene) { s.run("p0"); s.pass(10 * time.Minute) }, "Pending/StartTimeout [Terminating Terminating] 0 [p0:delete p1:delete]"},
		"a long init":      {func(s *scene) { s.run("p0"); fetching(s); s.pass(time.Hour) }, "Starting [Running Pending] 0 []"},
		"lost in a long init": {func(s *scene) {
			s.run("p0")
			fetching(s)
			s.pass(time.Hour)
			s.evict("p0", "The node was low on resource: memory.")
			s.advance()
			s.pass(9 * time.Minute)
		}, "Starting/RoomLost [Waiting Pending] 0 [p0:discard p0:release]"},
		"never whole again": {func(s *scene) {
			s.run("p0")
			s.GonePods.Insert("p1")
			delete(s.Pods, "p1")
			s.advance()
			s.pass(time.Hour)
		}, "Pending/StartTimeout [Terminating Waiting] 0 [p0:delete]"},
	} {
		s := starting()
		test.happen(s)
		checkSettles(t, name, s, test.want)
	}
}

func TestBackoffDoublesUpToSixMinutes(t *testing.T) {
	for earlier, want := range map[int32]time.Duration{0: 10 * time.Second, 1: 20 * time.Second, 5: 320 * time.Second, 6: 6 * time.Minute, 99: 6 * time.Minute} {
		s := running()
		s.task.Spec.BackoffLimit, s.task.Status.Failures = new(int32(1000)), earlier
		s.exit("p0", 1)
		if s.advance(); s.task.Status.RetryAfter.Sub(noon) != want {
			t.Errorf("after %d failures the retry is at %v, want it in %v", earlier, s.task.Status.RetryAfter, want)
		}
	}
}

func TestNextCheckIsTheNearestDeadline(t *testing.T) {
	s := starting()
	s.task.Spec.ActiveDeadlineSeconds = new(int64(3600))
	if got := s.advance().NextCheck.Sub(noon); got != timings.StartDeadline {
		t.Errorf("while starting, the next check is in %v", got)
	}
	s.run("p0")
	s.run("p1")
	if got := s.advance().NextCheck.Sub(noon); got != time.Hour {
		t.Errorf("while running, the next check is in %v", got)
	}
}

func TestFruitlessPlansBackOff(t *testing.T) {
	for earlier, want := range map[int32]time.Duration{0: 0, 1: 0, 2: time.Second, 4: 4 * time.Second, 99: time.Minute} {
		s := starting()
		s.task.Status.Requeues = earlier
		s.refuse("p0")
		s.pass(timings.UnschedulableGrace)
		s.advance()
		var got time.Duration
		if after := s.task.Status.RetryAfter; after != nil {
			got = after.Sub(s.Now)
		}
		if avoided := s.task.Status.AvoidedNodes; got != want || len(avoided) != 1 || avoided[0].Until.Sub(s.Now) < want+time.Minute {
			t.Errorf("after %d lost plans the delay is %v, want %v; avoided: %v", earlier, got, want, avoided)
		}
	}
}

func TestOnlyARestartWaitsForEveryPodToStop(t *testing.T) {
	for recovery, want := range map[v1alpha1.Recovery]bool{v1alpha1.RecoveryShard: true, v1alpha1.RecoveryTask: false} {
		s := running()
		s.task.Spec.Recovery = recovery
		s.delete("p0", 30)
		s.evict("p1", "The node was low on resource: memory.")
		if s.advance(); taskstatus.NeedsPlan(s.task) != want {
			t.Errorf("recovery %s: in %q, NeedsRoom is %t", recovery, s, !want)
		}
	}
}

func TestAHostfileIsInUseWhileAPodMayMountIt(t *testing.T) {
	s := running()
	s.exit("p0", 1)
	if names, known := HostfilesInUse(s.task, s.Observed); !known || !names.Equal(sets.New(shard.Hostfile(s.task).Name)) {
		t.Errorf("with one pod left, got %v, known %t", names, known)
	}
	s.exit("p1", 0)
	if names, known := HostfilesInUse(s.task, s.Observed); !known || len(names) > 0 {
		t.Errorf("with no pod left, got %v, known %t", names, known)
	}
	delete(s.Pods, "p1")
	if _, known := HostfilesInUse(s.task, s.Observed); known {
		t.Error("an unseen pod's hostfile counts as known")
	}
}
