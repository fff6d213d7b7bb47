package lifecycle

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// Obstacle is what keeps a pod from starting. It is zero if nothing is known to.
type Obstacle struct{ Reason, Message string }

// The kubelet alternates between these two reasons while it cannot pull an image.
const (
	pullFailed  = "ErrImagePull"
	pullBackOff = "ImagePullBackOff"
)

var (
	// normalWaits are the reasons for which a container waits while all is well.
	normalWaits = []string{"", "ContainerCreating", "PodInitializing"}
	// setupFailures are the reasons of events about a pod's volumes, devices and sandbox.
	// The pod's status does not show these failures.
	setupFailures = []string{
		"FailedMount", "FailedAttachVolume", "FailedMapVolume", "FailedMountOnFilesystemMismatch",
		"FailedPrepareDynamicResources", "FailedCreatePodSandBox", "FailedCreatePodContainer", "NetworkNotReady",
	}
	// afterSetup are the reasons of events that come only once all of that is ready.
	afterSetup = []string{"Pulling", "Pulled", "Created", "Started"}
	// oneWord matches what both a condition and an event accept as a reason.
	oneWord = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9]{0,127}$`)
)

// noteObstacle keeps the StartBlocked condition up to date. The condition describes
// only the first shard that is blocked, so that a thousand cause no more writes than one.
func (s *step) noteObstacle() {
	for _, one := range s.status.Shards {
		if obstacle := s.obstacleTo(one); obstacle.Reason != "" {
			s.setCondition(v1alpha1.ConditionStartBlocked, true, obstacle.Reason, obstacle.Message)
			return
		}
	}
	meta.RemoveStatusCondition(&s.status.Conditions, v1alpha1.ConditionStartBlocked)
}

func (s *step) obstacleTo(one v1alpha1.Shard) Obstacle {
	pod := s.Pods[one.PodUID]
	if one.Phase == v1alpha1.ShardPending && len(s.status.Victims) > 0 {
		return s.victimsObstacle()
	}
	if one.Phase != v1alpha1.ShardPending || pod == nil {
		return Obstacle{}
	}
	found := func(reason, format string, args ...any) Obstacle {
		return Obstacle{reason, fmt.Sprintf("shard %d cannot start on node %s: ", one.Index, one.Node) +
			fmt.Sprintf(format, args...)}
	}
	if wait := claimWait(pod); wait != "" {
		// Every pod with an ephemeral volume waits for a moment.
		if plan := s.status.Plan; plan != nil && !s.reached(plan.Time.Add(s.UnschedulableGrace)) {
			return Obstacle{}
		}
		return found(v1alpha1.ReasonWaitingForClaim, "pod %s waits for a claim: %s", one.Pod, wait)
	}
	if container := stuckContainer(pod); container != nil {
		waiting := container.State.Waiting
		// The failure says more than the back-off, and a write for each change would tell nothing new.
		if shown := s.shownObstacle(one); shown.Reason == pullFailed && waiting.Reason == pullBackOff {
			return shown
		}
		return found(conditionReason(waiting.Reason), "container %s of pod %s is in %s",
			container.Name, one.Pod, withDetail(waiting.Reason, waiting.Message))
	}
	if !settingUp(pod) {
		return Obstacle{}
	}
	failure, read := s.SetupFailures[pod.UID]
	if failure.Reason != "" {
		return found(failure.Reason, "pod %s has the event %s", one.Pod, withDetail(failure.Reason, failure.Message))
	}
	// A new leader keeps what the last one read, until it has read the events itself.
	if shown := s.shownObstacle(one); !read && slices.Contains(setupFailures, shown.Reason) {
		return shown
	}
	return Obstacle{}
}

// conditionReason replaces a container's reason for waiting if a condition cannot have it. The
// kubelet may put any error's text there, and the API server would then refuse the whole status.
func conditionReason(waitingReason string) string {
	if oneWord.MatchString(waitingReason) {
		return waitingReason
	}
	return v1alpha1.ReasonContainerWaiting
}

// shownObstacle is the one in the task's status, if it is about this shard's pod.
func (s *step) shownObstacle(one v1alpha1.Shard) Obstacle {
	shown := taskstatus.Blocked(s.task)
	if shown == nil || !strings.Contains(shown.Message, "pod "+one.Pod+" ") {
		return Obstacle{}
	}
	return Obstacle{shown.Reason, shown.Message}
}

// stuckContainer is the first container that waits because of an error, or nil.
func stuckContainer(pod *corev1.Pod) *corev1.ContainerStatus {
	for _, container := range containerStatuses(pod) {
		if waiting := container.State.Waiting; waiting != nil && !slices.Contains(normalWaits, waiting.Reason) {
			return &container
		}
	}
	return nil
}

// settingUp reports whether the pod is on its node, and has no container yet and no error.
func settingUp(pod *corev1.Pod) bool {
	return pod.Spec.NodeName != "" && pod.Status.Phase == corev1.PodPending && stuckContainer(pod) == nil &&
		!slices.ContainsFunc(containerStatuses(pod), func(container corev1.ContainerStatus) bool {
			return container.State.Running != nil || container.State.Terminated != nil
		})
}

// FirstSettingUp returns the task's first pod of which only events can tell why it
// has not started, or nil.
func FirstSettingUp(task *v1alpha1.SplittableTask, observed Observed) *corev1.Pod {
	for _, one := range task.Status.Shards {
		if pod := observed.Pods[one.PodUID]; one.Phase == v1alpha1.ShardPending && pod != nil && settingUp(pod) {
			return pod
		}
	}
	return nil
}

// SetupFailure finds the latest failure in a pod's events, unless the pod has since got past it.
func SetupFailure(events []corev1.Event) Obstacle {
	var latest Obstacle
	var latestAt time.Time
	for i := range events {
		event := &events[i]
		if slices.Contains(afterSetup, event.Reason) {
			return Obstacle{}
		}
		if at := LastSeen(event); slices.Contains(setupFailures, event.Reason) && !at.Before(latestAt) {
			latest, latestAt = Obstacle{event.Reason, taskstatus.Clip(event.Message)}, at
		}
	}
	return latest
}

// LastSeen is when an event last occurred. The two event APIs keep that in different fields.
func LastSeen(event *corev1.Event) time.Time {
	switch {
	case event.Series != nil:
		return event.Series.LastObservedTime.Time
	case !event.LastTimestamp.IsZero():
		return event.LastTimestamp.Time
	}
	return event.EventTime.Time
}
