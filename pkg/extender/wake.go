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
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/pager"
	"k8s.io/client-go/util/workqueue"
	"k8s.io/klog/v2"

	"splittable.dev/splittable/pkg/capacity"
)

// WakeAnnotation is set to the time on a pod that filter refused and that may now
// be scheduled. The scheduler cannot see a reservation end, and would not try the
// pod again for five minutes. Any change to the pod makes it try at once.
const WakeAnnotation = "splittable.dev/woken-at"

const (
	wakeInterval = 100 * time.Millisecond
	wakeWorkers  = 8
	retryDelay   = 2 * time.Second
	// watchLag is how long a pod that the ledger does not know is taken to be
	// new rather than deleted.
	watchLag = 5 * time.Minute
)

func (e *Extender) wakeRefusedPods(ctx context.Context) {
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

// duePods returns the refused pods that are worth another try, and forgets
// those that no longer wait.
func (e *Extender) duePods(now time.Time) []*refusedPod {
	var due []*refusedPod
	for _, pod := range e.refused.list() {
		switch known := e.config.Ledger.Pod(pod.UID); {
		case known != nil && known.Settled(), known == nil && now.Sub(pod.since) > watchLag:
			e.refused.done(pod)
		case !pod.woken && !now.Before(pod.retryAt) && e.worthATry(pod):
			due = append(due, pod)
		}
	}
	return due
}

func (e *Extender) worthATry(pod *refusedPod) bool {
	for node, victims := range pod.spared {
		if e.config.Ledger.ScreenAfter(pod.Pod, node, victims) == capacity.Admitted {
			return true
		}
	}
	return len(pod.nodes)+len(pod.spared) == 0 || e.config.Ledger.HasRoom(pod.Pod, pod.refusedNodes) ||
		e.worthAnotherSample(pod)
}

func (e *Extender) wake(ctx context.Context, pod *refusedPod) {
	if !e.worthATry(pod) {
		return // The pods that were woken before it have taken the capacity.
	}
	if pod.sample != nil {
		pod.sample.tries.Add(1) // The scheduler may call before the patch returns.
	}
	patch := appendString([]byte(`{"metadata":{"uid":`), string(pod.UID))
	patch = fmt.Appendf(patch, `,"annotations":{%q:%q}}}`, WakeAnnotation, time.Now().UTC().Format(time.RFC3339Nano))
	call, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	patched, err := e.config.Pods.Pods(pod.Namespace).Patch(call, pod.Name,
		types.MergePatchType, patch, metav1.PatchOptions{})
	if err == nil && pod.preemptor {
		err = e.wakePreemptor(call, patched)
	}
	switch {
	case err == nil && pod.sample != nil:
		pod.woken = true
	// The API server calls the patch invalid if the name now has another UID.
	case err == nil || apierrors.IsNotFound(err) || apierrors.IsInvalid(err):
		e.refused.done(pod)
	case ctx.Err() == nil:
		// Waiting as long again as the pod has waited so far spaces out lasting failures.
		pod.retryAt = time.Now().Add(min(max(retryDelay, time.Since(pod.since)), 15*retryDelay))
		klog.FromContext(ctx).Error(err, "Cannot wake a pod that was refused", "pod", klog.KRef(pod.Namespace, pod.Name))
	}
}

// adoptRefusedPods takes over the pods that an earlier process refused. On which
// nodes it did so is not known, so each is woken once to be filtered again.
func (e *Extender) adoptRefusedPods(ctx context.Context) {
	// Both polls fail only when ctx ends.
	_ = wait.PollUntilContextCancel(ctx, wakeInterval, true, func(context.Context) (bool, error) {
		return e.config.Synced(), nil
	})
	_ = wait.PollUntilContextCancel(ctx, retryDelay, true, func(ctx context.Context) (bool, error) {
		err := e.listRefusedPods(ctx)
		if err != nil && ctx.Err() == nil {
			klog.FromContext(ctx).Error(err, "Cannot list the pods that were refused")
		}
		return err == nil, nil
	})
}

func (e *Extender) listRefusedPods(ctx context.Context) error {
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		return e.config.Pods.Pods(metav1.NamespaceAll).List(ctx, options)
	})
	pages.PageBufferSize = 0 // Whole pods are large, so no pages pile up.
	return pages.EachListItem(ctx, metav1.ListOptions{FieldSelector: "spec.nodeName="}, func(item runtime.Object) error {
		if pod := item.(*corev1.Pod); unscheduledBecause(pod, noCandidate) {
			e.refused.adopt(capacity.NewPod(pod), true)
		} else if unscheduledBecause(pod, refusals[capacity.Reserved]) {
			e.refused.adopt(capacity.NewPod(pod), false)
		}
		return nil
	})
}

func unscheduledBecause(pod *corev1.Pod, cause string) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(condition corev1.PodCondition) bool {
		return condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionFalse &&
			strings.Contains(condition.Message, cause)
	})
}
