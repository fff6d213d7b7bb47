package reconciler

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/lifecycle"
)

// perform carries out the actions that are not yet done, and adds them to done.
func (r *Reconciler) perform(ctx context.Context, due []lifecycle.PodActions, done sets.Set[completedAction]) error {
	for i, ofPod := range due {
		due[i].Actions = slices.DeleteFunc(ofPod.Actions, func(action lifecycle.Action) bool {
			return done.Has(completedAction{ofPod.Pod.UID, action})
		})
	}
	completed, err := carryOut(ctx, r.Clients.Core.CoreV1(), due)
	done.Insert(completed...)
	if apierrors.IsConflict(err) {
		return errStale
	}
	return err
}

// carryOut goes on after an error, so that one pod cannot delay the others.
func carryOut(
	ctx context.Context, pods corev1client.PodsGetter, due []lifecycle.PodActions,
) ([]completedAction, error) {
	var group errgroup.Group
	group.SetLimit(writesPerTask)
	completed := make([][]completedAction, len(due))
	for i, ofPod := range due {
		group.Go(func() error {
			for _, action := range ofPod.Actions {
				err := act(ctx, pods.Pods(ofPod.Pod.Namespace), ofPod.Pod, action)
				if replacedOrGone(err) {
					return nil
				}
				if err != nil {
					return fmt.Errorf("%s pod %s: %w", action, ofPod.Pod.Name, err)
				}
				completed[i] = append(completed[i], completedAction{ofPod.Pod.UID, action})
			}
			return nil
		})
	}
	err := group.Wait()
	return slices.Concat(completed...), err
}

// act names the pod's UID in every request, so that it never hits another pod of the same name.
func act(ctx context.Context, pods corev1client.PodInterface, pod *corev1.Pod, action lifecycle.Action) error {
	patch := func(body string) error {
		_, err := pods.Patch(ctx, pod.Name, types.StrategicMergePatchType, []byte(body), metav1.PatchOptions{})
		return err
	}
	deletion := metav1.NewPreconditionDeleteOptions(string(pod.UID))
	// Deleting a pod that has ended unseen would make its end look like our doing.
	if action != lifecycle.Discard {
		deletion.Preconditions.ResourceVersion = &pod.ResourceVersion
	}
	switch action {
	case lifecycle.Ungate:
		return patch(fmt.Sprintf(`{"metadata":{"uid":%q},"spec":{"schedulingGates":[{"$patch":"delete","name":%q}]}}`,
			pod.UID, v1alpha1.SchedulingGate))
	case lifecycle.Release:
		return patch(fmt.Sprintf(`{"metadata":{"uid":%q,"$deleteFromPrimitiveList/finalizers":[%q]}}`,
			pod.UID, v1alpha1.TrackingFinalizer))
	case lifecycle.ForceDelete:
		deletion.GracePeriodSeconds = new(int64(0))
		return pods.Delete(ctx, pod.Name, *deletion)
	case lifecycle.Delete, lifecycle.Discard:
		return pods.Delete(ctx, pod.Name, *deletion)
	}
	return errors.New("unknown action")
}

// replacedOrGone reports whether the error says that the pod with our UID no
// longer exists. The watch will say so too.
func replacedOrGone(err error) bool {
	status, isStatus := errors.AsType[*apierrors.StatusError](err)
	if !isStatus {
		return false
	}
	if details := status.ErrStatus.Details; apierrors.IsInvalid(err) && details != nil {
		return slices.ContainsFunc(details.Causes, func(cause metav1.StatusCause) bool {
			return cause.Field == "metadata.uid"
		})
	}
	return apierrors.IsNotFound(err)
}
