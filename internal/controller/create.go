package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/capacity"
)

// creation is what stood in the way of creating a task's pods.
type creation struct {
	taken   sets.Set[string]
	refusal *planner.Wait
}

// createPods makes the pods of the stored plan that do not exist yet. The error
// is one that may pass.
func (r *round) createPods(ctx context.Context) (creation, error) {
	result := creation{taken: sets.New[string]()}
	missing := slices.DeleteFunc(shard.Uncreated(r.task), func(one v1alpha1.Shard) bool { return r.progress.created[one.Pod] != "" })
	if len(missing) == 0 || r.task.Spec.Suspend {
		return result, nil
	}
	err := r.createPeers(ctx)
	if err == nil {
		err = r.createEach(ctx, missing, result.taken)
	}
	if result.refusal = planner.Refusal(err); result.refusal != nil {
		return result, nil
	}
	return result, errors.Join(err, r.mirror.RefreshQuotas(ctx, r.clients.Tasks, r.task.Namespace))
}

// createEach stops at the first error, but lets requests under way finish, so
// that every pod that was made is known.
func (r *round) createEach(ctx context.Context, shards []v1alpha1.Shard, taken sets.Set[string]) error {
	builder := shard.Builder{Task: r.task, Bounds: r.mirror.Bounds(r.task.Namespace), SchedulerName: r.options.SchedulerName}
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(writesPerTask)
	var mutex sync.Mutex
	for i, pod := range builder.Pods(shards) {
		group.Go(func() error {
			if failed.Err() != nil {
				return failed.Err()
			}
			created, err := r.clients.Core.CoreV1().Pods(pod.Namespace).Create(ctx, pod, metav1.CreateOptions{})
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
			return withinPlan(created, r.task.Status.Plan.Requests(shards[i]))
		})
	}
	return group.Wait()
}

// withinPlan catches a webhook that treats real pods and dry runs differently.
func withinPlan(pod *corev1.Pod, planned corev1.ResourceList) error {
	for name, amount := range capacity.Footprint(pod).All() {
		if allowed := planned[name]; name != corev1.ResourcePods && amount > shard.Amount(name, allowed) {
			return &planner.Wait{
				Reason:  v1alpha1.ReasonAdmissionRefused,
				Message: fmt.Sprintf("after admission, pod %s requests %s of %s, but the dry run led to a plan for %s", pod.Name, new(shard.Quantity(name, amount)), name, &allowed),
			}
		}
	}
	return nil
}

// createPeers makes the Service and the hostfile, which the pods refer to.
func (r *round) createPeers(ctx context.Context) error {
	if err := r.createService(ctx); err != nil {
		return err
	}
	_, err := r.clients.Core.CoreV1().ConfigMaps(r.task.Namespace).Create(ctx, shard.Hostfile(r.task), metav1.CreateOptions{})
	if err != nil && !apierrors.IsAlreadyExists(err) {
		return fmt.Errorf("creating the hostfile: %w", err)
	}
	return nil
}

func (r *round) createService(ctx context.Context) error {
	services, service := r.clients.Core.CoreV1().Services(r.task.Namespace), shard.Service(r.task)
	_, err := services.Create(ctx, service, metav1.CreateOptions{})
	if apierrors.IsAlreadyExists(err) {
		var existing *corev1.Service
		if existing, err = services.Get(ctx, service.Name, metav1.GetOptions{}); err == nil && existing.Labels[v1alpha1.TaskUIDLabel] != string(r.task.UID) {
			err = r.replaceService(ctx, existing, service)
		}
	}
	if err != nil {
		return fmt.Errorf("creating Service %s: %w", service.Name, err)
	}
	return nil
}

// replaceService takes over the name from a deleted task of the same name, whose
// Service the garbage collector has not removed. Any other Service is left alone.
func (r *round) replaceService(ctx context.Context, existing, service *corev1.Service) error {
	if existing.Labels[v1alpha1.TaskUIDLabel] == "" || existing.Annotations[v1alpha1.TaskNameAnnotation] != r.task.Name {
		return &planner.Wait{
			Reason:  v1alpha1.ReasonAdmissionRefused,
			Message: fmt.Sprintf("the shards need a Service named %q, and another one has that name: delete it or rename the task", service.Name),
		}
	}
	// The other Service may be the newer one, if the mirror is behind.
	if exists, err := r.taskExists(ctx, r.key, r.task.Name); err != nil || !exists {
		return cmp.Or(err, errStale)
	}
	services := r.clients.Core.CoreV1().Services(service.Namespace)
	if err := services.Delete(ctx, existing.Name, *metav1.NewPreconditionDeleteOptions(string(existing.UID))); err != nil && !apierrors.IsNotFound(err) {
		return err
	}
	_, err := services.Create(ctx, service, metav1.CreateOptions{})
	return err
}
