package extender

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/util/workqueue"
	"k8s.io/klog/v2"

	"splittable.dev/splittable/pkg/capacity"
)

// WakeAnnotation is set to the time on a pod that was held back and may now be
// scheduled. The end of a reservation is no event to the scheduler, which would
// leave the pod for five minutes, but any change to a pod that filter refused is.
const WakeAnnotation = "splittable.dev/woken-at"

const (
	wakeInterval = 100 * time.Millisecond
	wakeWorkers  = 8
	retryDelay   = 2 * time.Second
	// watchLag is how long a pod that the ledger does not know is taken to be
	// new rather than deleted.
	watchLag = 5 * time.Minute
)

func (e *Extender) wakeHeldPods(ctx context.Context) {
	for pause := wakeInterval; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		start := time.Now()
		e.config.Ledger.ExpireClaims(start)
		due := e.duePods(start)
		// However many pods wait, looking them over takes a tenth of a core at most.
		pause = max(wakeInterval, 9*time.Since(start))
		workqueue.ParallelizeUntil(ctx, wakeWorkers, len(due), func(i int) { e.wake(ctx, due[i]) })
	}
}

// duePods returns the held pods that are worth another try, and lets go of
// those that no longer wait.
func (e *Extender) duePods(now time.Time) []*heldPod {
	var due []*heldPod
	for _, held := range e.held.list() {
		switch known := e.config.Ledger.Pod(held.UID); {
		case known != nil && known.Settled(), known == nil && now.Sub(held.since) > watchLag:
			e.held.done(held)
		case !now.Before(held.retryAt) && e.worthATry(held):
			due = append(due, held)
		}
	}
	return due
}

func (e *Extender) worthATry(pod *heldPod) bool {
	for node, victims := range pod.spared {
		if e.config.Ledger.ScreenAfter(pod.Pod, node, victims) == capacity.Admitted {
			return true
		}
	}
	return len(pod.refused)+len(pod.spared) == 0 || e.config.Ledger.HasRoom(pod.Pod, pod.refusedNodes)
}

func (e *Extender) wake(ctx context.Context, pod *heldPod) {
	if !e.worthATry(pod) {
		return // The pods that were woken before it have taken the room.
	}
	patch := appendString([]byte(`{"metadata":{"uid":`), string(pod.UID))
	patch = fmt.Appendf(patch, `,"annotations":{%q:%q}}}`, WakeAnnotation, time.Now().UTC().Format(time.RFC3339Nano))
	call, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	_, err := e.config.Pods.Pods(pod.Namespace).Patch(call, pod.Name, types.MergePatchType, patch, metav1.PatchOptions{})
	switch {
	// The API server calls the patch invalid if the name now has another UID.
	case err == nil || apierrors.IsNotFound(err) || apierrors.IsInvalid(err):
		e.held.done(pod)
	case ctx.Err() == nil:
		// Waiting as long again as the pod has been held spaces out lasting failures.
		pod.retryAt = time.Now().Add(min(max(retryDelay, time.Since(pod.since)), 15*retryDelay))
		klog.FromContext(ctx).Error(err, "Cannot wake a pod that was held back", "pod", klog.KRef(pod.Namespace, pod.Name))
	}
}

// adoptHeldPods takes over the pods that an earlier process held back. Which
// nodes it refused them is lost, so each is woken once to be filtered again.
func (e *Extender) adoptHeldPods(ctx context.Context) {
	// Both polls fail only when ctx ends.
	_ = wait.PollUntilContextCancel(ctx, wakeInterval, true, func(context.Context) (bool, error) {
		return e.config.Synced(), nil
	})
	_ = wait.PollUntilContextCancel(ctx, retryDelay, true, func(ctx context.Context) (bool, error) {
		err := e.listHeldPods(ctx)
		if err != nil && ctx.Err() == nil {
			klog.FromContext(ctx).Error(err, "Cannot list the pods that were held back")
		}
		return err == nil, nil
	})
}

func (e *Extender) listHeldPods(ctx context.Context) error {
	options := metav1.ListOptions{FieldSelector: "spec.nodeName=", Limit: 500}
	for {
		page, err := e.config.Pods.Pods(metav1.NamespaceAll).List(ctx, options)
		if err != nil {
			return err
		}
		for i := range page.Items {
			if pod := &page.Items[i]; slices.ContainsFunc(pod.Status.Conditions, saysHeldBack) {
				e.held.hold(capacity.NewPod(pod), nil)
			}
		}
		if options.Continue = page.Continue; options.Continue == "" {
			return nil
		}
	}
}

func saysHeldBack(condition corev1.PodCondition) bool {
	return condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionFalse &&
		strings.Contains(condition.Message, refusals[capacity.Reserved])
}
