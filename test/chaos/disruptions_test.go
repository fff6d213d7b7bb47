package chaos

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/chaos/watcher"
)

// findShard picks a shard in one of the phases.
func (c *cluster) findShard(ctx context.Context, d dice, phases ...v1alpha1.ShardPhase) (v1alpha1.Shard, error) {
	tasks, err := c.unfinishedTasks(ctx)
	var shards []v1alpha1.Shard
	for _, task := range tasks {
		shards = append(shards, slices.DeleteFunc(task.Status.Shards, func(s v1alpha1.Shard) bool { return !slices.Contains(phases, s.Phase) })...)
	}
	if len(shards) == 0 {
		return v1alpha1.Shard{}, errors.Join(errNoEffect, err)
	}
	shard := pick(d, shards...)
	c.note("aiming at shard %s on %s", shard.Pod, shard.Node)
	return shard, nil
}

// disturbNode breaks a node that a shard is planned or running on, for a while.
func (c *cluster) disturbNode(ctx context.Context, d dice, breakIt, mendIt func(*corev1.Node) error) error {
	shard, err := c.findShard(ctx, d, v1alpha1.ShardPending, v1alpha1.ShardRunning)
	if err != nil {
		return err
	}
	if err = breakIt(newNode(shard.Node)); err == nil {
		sleep(ctx, d.between(500*time.Millisecond, 3*time.Second))
	}
	// A write that reported an error may still have happened.
	return errors.Join(err, persist(ctx, func() error { return mendIt(newNode(shard.Node)) }))
}

func (c *cluster) removeNode(ctx context.Context, d dice) error {
	return c.disturbNode(ctx, d,
		func(node *corev1.Node) error { return c.Objects.Delete(ctx, node) },
		func(node *corev1.Node) error { return client.IgnoreAlreadyExists(c.Objects.Create(ctx, node)) })
}

func (c *cluster) taintNode(ctx context.Context, d dice) error {
	taint := mergePatch(`{"spec":{"taints":[{"key":"chaos","effect":%q}]}}`, pick(d, corev1.TaintEffectNoExecute, corev1.TaintEffectNoSchedule))
	return c.disturbNode(ctx, d,
		func(node *corev1.Node) error { return c.Objects.Patch(ctx, node, taint) },
		func(node *corev1.Node) error {
			return client.IgnoreNotFound(c.Objects.Patch(ctx, node, mergePatch(`{"spec":{"taints":null}}`)))
		})
}

// rivalAt delays a write while the default scheduler fills the node that the write
// names. In cluster mode it respects reservations, but not against a higher priority.
func rivalAt(at moment) func(*cluster, context.Context, dice) error {
	return func(c *cluster, ctx context.Context, d dice) error {
		write, err := c.catch(ctx, at)
		if err != nil {
			return err
		}
		defer write.pass(ctx)
		free := c.kubelet.freeMilliCPU(write.node)
		if free <= 0 {
			return errNoEffect
		}
		rival := c.newPod("rival", free, d.between(time.Second, 4*time.Second))
		rival.Spec.NodeSelector = map[string]string{corev1.LabelHostname: write.node}
		rival.Spec.PriorityClassName = pick(d, "", high)
		if err := c.Objects.Create(ctx, rival); err != nil {
			return err
		}
		if within(ctx, 3*time.Second, func() bool {
			return c.Objects.Get(ctx, client.ObjectKeyFromObject(rival), rival) == nil && rival.Spec.NodeName != ""
		}) {
			return tookEffect(write.deliver(ctx))
		}
		return errors.Join(errNoEffect, c.Objects.Delete(ctx, rival))
	}
}

// deleteShardPod deletes a pod at any point of its life, or just after it has
// succeeded, as pod garbage collection does. The product must not have let go of it yet.
func (c *cluster) deleteShardPod(ctx context.Context, d dice) error {
	phase := pick(d, corev1.PodPending, corev1.PodRunning, corev1.PodSucceeded)
	pod, err := c.findShardPod(ctx, d, phase)
	if err != nil {
		return err
	}
	return c.Objects.Delete(ctx, pod, client.Preconditions{ResourceVersion: &pod.ResourceVersion})
}

func (c *cluster) crashShard(ctx context.Context, d dice) error {
	pod, err := c.findShardPod(ctx, d, corev1.PodRunning)
	if err != nil {
		return err
	}
	pod.Status.Phase = corev1.PodFailed
	for i := range pod.Status.ContainerStatuses {
		exit := &corev1.ContainerStateTerminated{ExitCode: watcher.CrashCode, FinishedAt: metav1.Now()}
		pod.Status.ContainerStatuses[i].State = corev1.ContainerState{Terminated: exit}
	}
	return c.Objects.Status().Update(ctx, pod)
}

func (c *cluster) deletePlaceholder(ctx context.Context, d dice) error {
	c.provoke(ctx, asking)
	return tookEffect(within(ctx, aimPatience, func() bool {
		list, err := c.Client.CoreV1().Pods("").List(ctx, metav1.ListOptions{LabelSelector: v1alpha1.PlaceholderLabel})
		if err != nil {
			return false
		}
		pods := slices.DeleteFunc(list.Items, func(pod corev1.Pod) bool { return pod.DeletionTimestamp != nil })
		return len(pods) > 0 && c.Objects.Delete(ctx, new(pick(d, pods...))) == nil
	}))
}

func (c *cluster) findShardPod(ctx context.Context, d dice, phase corev1.PodPhase) (*corev1.Pod, error) {
	list, err := c.Client.CoreV1().Pods("").List(ctx, metav1.ListOptions{
		LabelSelector: v1alpha1.TaskUIDLabel, FieldSelector: fmt.Sprint("status.phase=", phase),
	})
	if err != nil {
		return nil, err
	}
	pods := slices.DeleteFunc(list.Items, func(pod corev1.Pod) bool { return pod.DeletionTimestamp != nil || len(pod.Finalizers) == 0 })
	if len(pods) == 0 {
		return nil, errNoEffect
	}
	pod := pick(d, pods...)
	c.note("aiming at pod %s", pod.Name)
	return &pod, nil
}
