package chaos

import (
	"context"
	"errors"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/chaos/watcher"
)

const queueName = "queue"

// The quota holds any one task, but far from all at once.
var kueueObjects = []string{
	`{kind: ResourceFlavor, metadata: {name: any}}`,
	`{kind: ClusterQueue, metadata: {name: shared}, spec: {namespaceSelector: {}, preemption: {withinClusterQueue: LowerPriority},
   resourceGroups: [{coveredResources: [cpu, memory, example.com/gpu], flavors: [{name: any, resources: [
     {name: cpu, nominalQuota: 30}, {name: memory, nominalQuota: 150Gi}, {name: example.com/gpu, nominalQuota: 8}]}]}]}}`,
	`{kind: LocalQueue, metadata: {name: ` + queueName + `, namespace: ` + unlimited + `}, spec: {clusterQueue: shared}}`,
	`{kind: LocalQueue, metadata: {name: ` + queueName + `, namespace: ` + limited + `}, spec: {clusterQueue: shared}}`,
}

func (c *cluster) installKueue(ctx context.Context) (err error) {
	if c.kueueProcess, err = c.InstallKueue(ctx); err != nil {
		return err
	}
	if err := c.kueueProcess.Restart(ctx, v1alpha1.KueueFramework); err != nil {
		return err
	}
	for _, text := range kueueObjects {
		object := &unstructured.Unstructured{}
		if err := yaml.Unmarshal([]byte(text), &object.Object); err != nil {
			return err
		}
		object.SetAPIVersion(watcher.WorkloadKind.GroupVersion().String())
		err = errors.Join(err, c.create(ctx, object))
	}
	return err
}

// killKueue also stops the creation of all pods for a moment, since Kueue's webhook must admit them.
func (c *cluster) killKueue(ctx context.Context, _ dice) error {
	return c.kueueProcess.Restart(ctx, v1alpha1.KueueFramework)
}

// findWorkload picks the Workload of an admitted task.
func (c *cluster) findWorkload(ctx context.Context, d dice) (*unstructured.Unstructured, error) {
	tasks, err := c.unfinishedTasks(ctx)
	tasks = slices.DeleteFunc(tasks, func(task v1alpha1.SplittableTask) bool { return task.Status.Kueue == nil })
	if len(tasks) == 0 {
		return nil, errors.Join(errNoEffect, err)
	}
	task, workload := pick(d, tasks...), &unstructured.Unstructured{}
	workload.SetGroupVersionKind(watcher.WorkloadKind)
	workload.SetNamespace(task.Namespace)
	workload.SetName(task.Status.Kueue.Workload)
	c.note("aiming at Workload %s", workload.GetName())
	return workload, nil
}

func (c *cluster) deactivateWorkload(ctx context.Context, d dice) error {
	workload, err := c.findWorkload(ctx, d)
	if err != nil {
		return err
	}
	activate := func(active bool) error {
		return c.Objects.Patch(ctx, workload, mergePatch(`{"spec":{"active":%t}}`, active))
	}
	if err = activate(false); err == nil {
		sleep(ctx, d.between(100*time.Millisecond, 2*time.Second))
	}
	return errors.Join(err, persist(ctx, func() error { return client.IgnoreNotFound(activate(true)) }))
}

func (c *cluster) deleteWorkload(ctx context.Context, d dice) error {
	workload, err := c.findWorkload(ctx, d)
	if err != nil {
		return err
	}
	if err := c.Objects.Patch(ctx, workload, mergePatch(`{"metadata":{"labels":{%q:""}}}`, watcher.DoomedLabel)); err != nil {
		return err
	}
	return c.Objects.Delete(ctx, workload, client.Preconditions{UID: new(workload.GetUID())})
}
