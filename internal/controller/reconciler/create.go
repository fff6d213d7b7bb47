package reconciler

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// creation is what stood in the way of creating a task's pods.
type creation struct {
	taken   sets.Set[string]
	refusal *taskstatus.Wait
}

// createPods makes the pods of the stored plan that do not exist yet. It returns
// an error only if a retry may succeed; a refusal is part of the result.
func (r *reconcileState) createPods(ctx context.Context) (creation, error) {
	if r.task.Spec.Suspend || r.kueue.Wait != nil || r.roomIsTaken() {
		return creation{}, nil //nolint:nilerr // A reason to wait is not a failure.
	}
	unrecorded := shard.Uncreated(r.task)
	// An earlier reconcile may have found a refusal, and failed to write it.
	result := creation{taken: sets.New[string](), refusal: r.progress.refusalOf(unrecorded)}
	missing := slices.DeleteFunc(slices.Clone(unrecorded), func(one v1alpha1.Shard) bool {
		return r.progress.created[one.Pod] != ""
	})
	if len(missing) == 0 || result.refusal != nil {
		return result, nil //nolint:nilerr // A refusal is an outcome, and goes into status.
	}
	err := r.createPeers(ctx)
	if err == nil {
		err = r.createEach(ctx, missing, result.taken)
	}
	if r.quotaMayLag(err) {
		return result, err
	}
	if result.refusal = cmp.Or(r.progress.refusalOf(unrecorded), podcost.Refusal(err)); result.refusal != nil {
		return result, nil //nolint:nilerr // As above.
	}
	return result, errors.Join(err, r.Cache.RefreshQuotas(ctx, r.Clients.Tasks, r.task.Namespace))
}

// roomIsTaken reports whether the plan's pods must wait for others to leave their nodes.
func (r *reconcileState) roomIsTaken() bool {
	return len(r.task.Status.Victims) > 0 || r.scaleUp.AwaitsPods(time.Now())
}

// createEach stops at the first error, but lets requests under way finish, so
// that every pod that was made is known.
func (r *reconcileState) createEach(ctx context.Context, shards []v1alpha1.Shard, taken sets.Set[string]) error {
	limitRanges := sizing.NewLimitRanges(r.Cache.LimitRanges(r.task.Namespace))
	builder := shard.NewBuilder(r.task, limitRanges, r.SchedulerName)
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(writesPerTask)
	var mutex sync.Mutex
	for _, one := range shards {
		group.Go(func() error {
			if failed.Err() != nil {
				return failed.Err()
			}
			pod := builder.Pod(one)
			if r.ProtectFromScaleDown {
				shard.ProtectFromScaleDown(pod)
			}
			created, err := r.Clients.Core.CoreV1().Pods(pod.Namespace).Create(ctx, pod, metav1.CreateOptions{})
			mutex.Lock()
			defer mutex.Unlock()
			if apierrors.IsAlreadyExists(err) {
				taken.Insert(pod.Name)
				return nil
			}
			if err != nil {
				return err
			}
			r.progress.created[pod.Name], r.progress.lastCreation = created.UID, time.Now()
			refusal := cmp.Or(beyondPlan(created, r.task.Status.Plan.Requests(one)), podcost.ForeignGate(r.task, created))
			if refusal != nil {
				r.progress.refused[pod.Name] = refusal
				return refusal
			}
			return nil
		})
	}
	return group.Wait()
}

// beyondPlan catches a webhook that treats real pods and dry runs differently.
func beyondPlan(pod *corev1.Pod, planned corev1.ResourceList) *taskstatus.Wait {
	for name, amount := range capacity.Footprint(pod).All() {
		if allowed := planned[name]; name != corev1.ResourcePods && amount > sizing.Amount(name, allowed) {
			return taskstatus.Waitf(v1alpha1.ReasonAdmissionRefused,
				"after admission, pod %s requests %s of %s, but the dry run led to a plan for %s",
				pod.Name, new(sizing.Quantity(name, amount)), name, &allowed)
		}
	}
	return nil
}
