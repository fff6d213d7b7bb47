package reconciler

import (
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/internal/lifecycle"
)

// A volume that cannot be mounted shows only in the pod's events. Watching all events
// would cost too much, and each list makes the API server read all those of a namespace.
// So they are listed for one pod of a task, at doubling intervals while it does not
// start, and at a limited rate over all tasks.
const (
	firstEventsDelay, longestEventsDelay = 3 * time.Second, 30 * time.Second
	eventListsPerSecond, eventListsBurst = 2, 20
	eventsTimeout                        = 5 * time.Second
)

// eventsPoll is the state of reading one pod's events.
type eventsPoll struct {
	pod   types.UID
	next  time.Time
	delay time.Duration
	// failures is nil until the events have been read.
	failures map[types.UID]lifecycle.Obstacle
}

// pollEvents returns what the events say of the first pod that is slow to start.
// Events only explain, so a failure to read them stops nothing.
func (r *reconcileState) pollEvents(ctx context.Context, observed lifecycle.Observed) map[types.UID]lifecycle.Obstacle {
	poll, pod := &r.progress.events, lifecycle.FirstSettingUp(r.task, observed)
	switch {
	case pod == nil:
		*poll = eventsPoll{}
		return nil
	case pod.UID != poll.pod:
		*poll = eventsPoll{pod: pod.UID, next: observed.Now.Add(firstEventsDelay), delay: firstEventsDelay}
	case !observed.Now.Before(poll.next):
		poll.next, poll.delay = observed.Now.Add(poll.delay), min(2*poll.delay, longestEventsDelay)
		if !r.eventLists.TryAccept() {
			break
		}
		if events, err := r.listEvents(ctx, pod); err != nil {
			log.FromContext(ctx).Error(err, "Cannot read the events of a pod that has not started", "pod", pod.Name)
		} else {
			poll.failures = map[types.UID]lifecycle.Obstacle{pod.UID: lifecycle.SetupFailure(events)}
		}
	}
	r.again(poll.next)
	return poll.failures
}

func (r *reconcileState) listEvents(ctx context.Context, pod *corev1.Pod) ([]corev1.Event, error) {
	ctx, cancel := context.WithTimeout(ctx, eventsTimeout)
	defer cancel()
	ofPod := fields.OneTermEqualSelector("involvedObject.uid", string(pod.UID))
	events, err := r.Clients.Core.CoreV1().Events(pod.Namespace).List(ctx,
		metav1.ListOptions{FieldSelector: ofPod.String()})
	if err != nil {
		return nil, err
	}
	return events.Items, nil
}
