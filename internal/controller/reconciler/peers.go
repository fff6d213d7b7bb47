package reconciler

import (
	"cmp"
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// createPeers makes the Service and the hostfile, which the pods refer to. A quota
// counts even an attempt to create an object that exists, so after the first plan
// they are looked up before they are created.
func (r *reconcileState) createPeers(ctx context.Context) error {
	provide := func(create, ensure func(context.Context) error) error {
		if r.task.Status.Attempts == 1 && create(ctx) == nil {
			return nil
		}
		return ensure(ctx)
	}
	// Neither needs the other, and the pods wait for both.
	var hostfile errgroup.Group
	hostfile.Go(func() error { return provide(r.createHostfile, r.ensureHostfile) })
	serviceErr := provide(r.createService, r.ensureService)
	switch hostfileErr := hostfile.Wait(); {
	case serviceErr != nil:
		return fmt.Errorf("creating Service %s: %w", shard.ServiceName(r.task), serviceErr)
	case hostfileErr != nil:
		return fmt.Errorf("creating the hostfile: %w", hostfileErr)
	}
	return nil
}

func (r *reconcileState) services() corev1client.ServiceInterface {
	return r.Clients.Core.CoreV1().Services(r.task.Namespace)
}

func (r *reconcileState) configMaps() corev1client.ConfigMapInterface {
	return r.Clients.Core.CoreV1().ConfigMaps(r.task.Namespace)
}

func (r *reconcileState) createService(ctx context.Context) error {
	_, err := r.services().Create(ctx, shard.Service(r.task), metav1.CreateOptions{})
	return err
}

func (r *reconcileState) ensureService(ctx context.Context) error {
	existing, err := r.services().Get(ctx, shard.ServiceName(r.task), metav1.GetOptions{})
	switch {
	case apierrors.IsNotFound(err):
		return r.createService(ctx)
	case err == nil && existing.Labels[v1alpha1.TaskUIDLabel] != string(r.task.UID):
		return r.replaceService(ctx, existing)
	// The template may have been edited. Running shards must not lose their peers' names.
	case err == nil && taskstatus.Count(r.task)[v1alpha1.ShardRunning] == 0 && !shard.HasPorts(existing, r.task):
		return r.replaceService(ctx, existing)
	}
	return err
}

// replaceService replaces the task's own Service, or that of a deleted task of the same
// name which the garbage collector has not removed. Any other Service is left alone.
func (r *reconcileState) replaceService(ctx context.Context, existing *corev1.Service) error {
	if existing.Labels[v1alpha1.TaskUIDLabel] == "" || existing.Annotations[v1alpha1.TaskNameAnnotation] != r.task.Name {
		return taskstatus.Waitf(v1alpha1.ReasonAdmissionRefused,
			"the shards need a Service named %q, and another one has that name: delete it or rename the task", existing.Name)
	}
	// The other Service may be the newer one, if the cache is behind.
	if exists, err := r.taskExists(ctx, r.key, r.task.Name); err != nil || !exists {
		return cmp.Or(err, errStale)
	}
	err := r.services().Delete(ctx, existing.Name, *metav1.NewPreconditionDeleteOptions(string(existing.UID)))
	if client.IgnoreNotFound(err) != nil {
		return err
	}
	return r.createService(ctx)
}

func (r *reconcileState) createHostfile(ctx context.Context) error {
	_, err := r.configMaps().Create(ctx, shard.Hostfile(r.task), metav1.CreateOptions{})
	return client.IgnoreAlreadyExists(err)
}

// ensureHostfile also deletes those of earlier plans that no pod needs any more.
func (r *reconcileState) ensureHostfile(ctx context.Context) error {
	ofTask := metav1.ListOptions{LabelSelector: v1alpha1.TaskUIDLabel + "=" + string(r.task.UID)}
	hostfiles, err := r.configMaps().List(ctx, ofTask)
	if err != nil {
		return err
	}
	pods, _ := r.Cache.Pods(r.key)
	needed, known := lifecycle.HostfilesInUse(r.task, lifecycle.Observed{Pods: pods, Created: r.progress.created})
	current, exists := shard.Hostfile(r.task).Name, false
	for _, hostfile := range hostfiles.Items {
		if hostfile.Name == current {
			exists = true
		} else if known && !needed.Has(hostfile.Name) && metav1.IsControlledBy(&hostfile, r.task) {
			err := r.configMaps().Delete(ctx, hostfile.Name, *metav1.NewPreconditionDeleteOptions(string(hostfile.UID)))
			if client.IgnoreNotFound(err) != nil {
				return err
			}
		}
	}
	if exists {
		return nil
	}
	return r.createHostfile(ctx)
}
