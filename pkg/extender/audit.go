package extender

import (
	"context"
	"errors"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/klog/v2"

	"splittable.dev/splittable/pkg/capacity"
)

const auditInterval = 10 * time.Second

// auditAssumedPods checks on pods that stay assumed for a whole interval: their
// binding failed without saying so, or the watch missed them altogether.
func (e *Extender) auditAssumedPods(ctx context.Context) {
	var before sets.Set[*capacity.Pod]
	wait.UntilWithContext(ctx, func(ctx context.Context) {
		now := sets.New(e.config.Ledger.Assumed()...)
		for pod := range now.Intersection(before) {
			if err := e.audit(ctx, pod); err != nil && ctx.Err() == nil {
				klog.FromContext(ctx).Error(err, "Cannot check on a binding", "pod", klog.KRef(pod.Namespace, pod.Name))
			}
		}
		before = now
	}, auditInterval)
}

func (e *Extender) audit(ctx context.Context, pod *capacity.Pod) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	unlock, err := e.binding.lock(ctx, pod.UID)
	if err != nil {
		return err
	}
	defer unlock()
	live, err := e.readPod(ctx, pod.Namespace, pod.Name, pod.UID)
	if errors.Is(err, errPodGone) || err == nil && live.Spec.NodeName == "" {
		e.config.Ledger.Forget(pod.UID)
		return nil
	}
	return err
}

// podLocks lets one caller at a time act on a pod's binding, so that a retry
// cannot undo what the call before it assumed.
type podLocks struct{ locked sync.Map }

func (l *podLocks) lock(ctx context.Context, uid types.UID) (unlock func(), err error) {
	mine := make(chan struct{})
	for {
		theirs, taken := l.locked.LoadOrStore(uid, mine)
		if !taken {
			return func() { l.locked.Delete(uid); close(mine) }, nil
		}
		select {
		case <-theirs.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
