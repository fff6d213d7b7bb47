// Package kueueclient watches Kueue's objects and writes Workloads. It decides nothing.
package kueueclient

import (
	"context"
	"encoding/json"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/dynamic"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/integration/kueue"
)

// Cluster returns what is known of Kueue in a namespace. A nil Client knows of no Kueue.
func (c *Client) Cluster(namespace string) kueue.Cluster {
	v := c.view()
	cluster := kueue.Cluster{Installed: v.installed, Unreadable: v.unreadable}
	if s := v.stores; s != nil {
		cluster.HasDefaultQueue = s.defaultQueues.get(namespace+"/"+kueue.DefaultQueue) != nil
		cluster.Flavor, cluster.PriorityClass = s.flavors.get, s.priorityClasses.get
	}
	return cluster
}

// Observe returns the cluster and the task's Workload, as the watches have them.
func (c *Client) Observe(task *v1alpha1.SplittableTask) kueue.Observed {
	observed := kueue.Observed{Cluster: c.Cluster(task.Namespace)}
	if s := c.view().stores; s != nil {
		observed.Workload = s.workloads.get(task.Namespace + "/" + kueue.WorkloadName(task))
	}
	return observed
}

// Workload reads the task's Workload from the API server. It is nil if there is none.
func (c *Client) Workload(ctx context.Context, task *v1alpha1.SplittableTask) (*kueue.Workload, error) {
	object, err := c.workloadsOf(task).Get(ctx, kueue.WorkloadName(task), metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("reading the task's Workload: %w", err)
	}
	return decode[kueue.Workload](object)
}

// Write sends one request. It is no error if the Workload has changed
// meanwhile, since the watch then brings the task up again.
func (c *Client) Write(ctx context.Context, task *v1alpha1.SplittableTask, write kueue.Write) error {
	err := send(ctx, c.workloadsOf(task), kueue.WorkloadName(task), write)
	if err == nil || apierrors.IsConflict(err) || apierrors.IsNotFound(err) || apierrors.IsAlreadyExists(err) {
		return nil
	}
	return fmt.Errorf("writing the task's Workload: %w", err)
}

func send(ctx context.Context, workloads dynamic.ResourceInterface, name string, write kueue.Write) error {
	var subresources []string
	switch write := write.(type) {
	case kueue.Create:
		content, err := runtime.DefaultUnstructuredConverter.ToUnstructured(write.Workload)
		if err == nil {
			_, err = workloads.Create(ctx, &unstructured.Unstructured{Object: content}, metav1.CreateOptions{})
		}
		return err
	case kueue.Delete:
		return workloads.Delete(ctx, name, *metav1.NewRVDeletionPrecondition(write.Workload.ResourceVersion))
	case kueue.UpdateStatus:
		subresources = []string{"status"}
	}
	patch, err := json.Marshal(write)
	if err == nil {
		_, err = workloads.Patch(ctx, name, types.MergePatchType, patch, metav1.PatchOptions{}, subresources...)
	}
	return err
}

func (c *Client) workloadsOf(task *v1alpha1.SplittableTask) dynamic.ResourceInterface {
	return c.Requests.Resource(kueue.GroupVersion.WithResource(workloads)).Namespace(task.Namespace)
}

func decode[T any](object *unstructured.Unstructured) (*T, error) {
	object.SetManagedFields(nil)
	typed := new(T)
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object, typed); err != nil {
		return nil, fmt.Errorf("decoding %s %s: %w", object.GetKind(), object.GetName(), err)
	}
	return typed, nil
}
