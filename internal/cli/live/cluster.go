package live

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// Cluster reads the nodes, pods, tasks and DRA devices.
func (c *Client) Cluster(ctx context.Context) (*preview.Cluster, error) {
	cluster := &preview.Cluster{}
	err := each(ctx, c.kube.CoreV1().Nodes().List, metav1.ListOptions{}, func(node *corev1.Node) {
		cluster.Nodes = append(cluster.Nodes, capacity.TrimNode(node))
	})
	if err != nil {
		return nil, fmt.Errorf("reading the cluster's nodes: %w", err)
	}
	// Tasks come before pods, so that a shard bound in between is still counted.
	cluster.Tasks, err = c.Tasks(ctx, metav1.NamespaceAll)
	if errors.Is(err, errNotInstalled) {
		c.warn("Splittable is not installed in this cluster")
	} else if err := c.optional(err, "the cluster's tasks and the room that they have reserved"); err != nil {
		return nil, err
	}
	unfinished := metav1.ListOptions{FieldSelector: "status.phase!=Succeeded,status.phase!=Failed"}
	err = each(ctx, c.kube.CoreV1().Pods(metav1.NamespaceAll).List, unfinished, func(pod *corev1.Pod) {
		cluster.AddPod(pod)
	})
	if err != nil {
		return nil, fmt.Errorf("reading the pods of all namespaces, which free room depends on: %w", err)
	}
	return cluster, c.addDevices(ctx, cluster)
}

// optional handles the error from listing something that a plan can do without: Forbidden becomes a warning.
func (c *Client) optional(err error, what string) error {
	if apierrors.IsForbidden(err) {
		c.warn("leaving out " + what + ", which you may not list")
	} else if err != nil {
		return fmt.Errorf("reading %s: %w", what, err)
	}
	return nil
}

// AddPolicies reads the limit ranges and quotas that bear on the cluster's tasks.
func (c *Client) AddPolicies(ctx context.Context, cluster *preview.Cluster) error {
	done := map[string]bool{}
	for _, task := range cluster.Tasks {
		if done[task.Namespace] || !taskstatus.NeedsPlan(task) && len(shard.Uncreated(task)) == 0 {
			continue
		}
		done[task.Namespace] = true
		core := c.kube.CoreV1()
		rangesErr := each(ctx, core.LimitRanges(task.Namespace).List, metav1.ListOptions{}, func(r *corev1.LimitRange) {
			cluster.LimitRanges = append(cluster.LimitRanges, *r)
		})
		quotasErr := each(ctx, core.ResourceQuotas(task.Namespace).List, metav1.ListOptions{}, func(q *corev1.ResourceQuota) {
			cluster.Quotas = append(cluster.Quotas, *q)
		})
		err := errors.Join(c.optional(rangesErr, "the LimitRanges of namespace "+task.Namespace),
			c.optional(quotasErr, "the ResourceQuotas of namespace "+task.Namespace))
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) addClasses(ctx context.Context, cluster *preview.Cluster) error {
	priorityClasses := c.kube.SchedulingV1().PriorityClasses()
	priorityErr := each(ctx, priorityClasses.List, metav1.ListOptions{}, func(class *schedulingv1.PriorityClass) {
		cluster.PriorityClasses = append(cluster.PriorityClasses, *class)
	})
	runtimeErr := each(ctx, c.kube.NodeV1().RuntimeClasses().List, metav1.ListOptions{}, func(class *nodev1.RuntimeClass) {
		cluster.RuntimeClasses = append(cluster.RuntimeClasses, *class)
	})
	return errors.Join(c.optional(priorityErr, "the PriorityClasses"), c.optional(runtimeErr, "the RuntimeClasses"))
}

// dropKueueGates is for the pod of a task that does not exist yet. Kueue exempts a
// pod only if it can read its task, so the gates say nothing of the real pods.
func (c *Client) dropKueueGates(pod *corev1.Pod) {
	if slices.ContainsFunc(pod.Spec.SchedulingGates, podcost.IsKueueGate) {
		pod.Spec.SchedulingGates = slices.DeleteFunc(pod.Spec.SchedulingGates, podcost.IsKueueGate)
		c.warn("Kueue manages the pods of namespace " + pod.Namespace + ", so a new task there " + preview.NeedsKueue)
	}
}

// DryRun is the server's own admission. It is simulated where the user may not
// create pods, the namespace does not exist yet, or a webhook is down.
func (c *Client) DryRun(cluster *preview.Cluster) preview.Admit {
	var readClasses sync.Once
	simulate := cluster.Simulate(c.warn)
	return func(ctx context.Context, pod *corev1.Pod) (*corev1.Pod, error) {
		dryRun := metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}}
		admitted, err := c.kube.CoreV1().Pods(pod.Namespace).Create(ctx, pod, dryRun)
		const consequence = ", so admission is simulated, without webhooks and policies"
		switch {
		case apierrors.IsForbidden(err) && strings.Contains(err.Error(), `cannot create resource "pods"`):
			c.warn("you may not dry-run pods in namespace " + pod.Namespace + consequence)
		case apierrors.IsNotFound(err):
			c.warn("namespace " + pod.Namespace + " does not exist" + consequence)
		case apierrors.IsInternalError(err):
			// One namespace's broken webhook should not stop everyone's plans.
			c.warn(fmt.Sprintf("admission is simulated in namespace %s, where a dry run fails: %v", pod.Namespace, err))
		case err == nil && len(pod.OwnerReferences) == 0:
			c.dropKueueGates(admitted)
			return admitted, nil
		default:
			return admitted, err
		}
		err = nil
		if readClasses.Do(func() { err = c.addClasses(ctx, cluster) }); err != nil {
			return nil, err
		}
		return simulate(ctx, pod)
	}
}
