package preview

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// AddPod adds a pod, and returns its record for the ledger.
func (c *Cluster) AddPod(pod *corev1.Pod) *capacity.Pod {
	usage := capacity.NewPod(pod)
	c.Pods = append(c.Pods, usage)
	c.Constraints.SetPod(constraints.NewPod(pod, usage))
	return usage
}

// CreateClaims adds the claims that do not exist yet, with the default class if they name none.
func (c *Cluster) CreateClaims(claims []*corev1.PersistentVolumeClaim) {
	catalog := c.Constraints.Snapshot().Storage
	for _, claim := range claims {
		if class := catalog.DefaultClass(); class != nil && claim.Spec.StorageClassName == nil {
			claim = claim.DeepCopy()
			claim.Spec.StorageClassName = &class.Name
		}
		if record := volumes.NewFutureClaim(claim); catalog.Claims[record.NamespacedName] == nil {
			c.Constraints.SetClaim(record)
		}
	}
}

// NeedsStorage reports whether the template of a task that needs a plan has a volume claim.
func (c *Cluster) NeedsStorage() bool {
	return slices.ContainsFunc(c.Tasks, func(task *v1alpha1.SplittableTask) bool {
		return taskstatus.NeedsPlan(task) && slices.ContainsFunc(task.Spec.Template.Spec.Volumes, func(v corev1.Volume) bool {
			return v.PersistentVolumeClaim != nil || v.Ephemeral != nil
		})
	})
}

// NeedsNamespaces reports whether a term of a task or of a pod selects namespaces by a label other than their name.
func (c *Cluster) NeedsNamespaces() bool {
	for _, pods := range c.Constraints.Snapshot().AntiAffinityPods {
		for _, pod := range pods {
			if slices.ContainsFunc(pod.AntiAffinity, (*constraints.Term).ReadsNamespaceLabels) {
				return true
			}
		}
	}
	return slices.ContainsFunc(c.Tasks, func(task *v1alpha1.SplittableTask) bool {
		template, err := constraints.NewTemplate(task, &corev1.Pod{Spec: task.Spec.Template.Spec})
		if err != nil || task.Finished() {
			return false
		}
		first := template.Shard(0)
		terms := slices.Concat(first.Affinity, first.AntiAffinity)
		return slices.ContainsFunc(terms, (*constraints.Term).ReadsNamespaceLabels)
	})
}

func (c *Cluster) constraints(ledger *capacity.Ledger) constraints.Snapshot {
	snapshot := c.Constraints.Snapshot()
	snapshot.Overdue, snapshot.Storage.Unknown = ledger.Overdue(), c.StorageUnknown
	return snapshot
}

// tasksWithPodUIDs finds the pods of a hand-written status, which has no UIDs, by
// their names. Otherwise each would count twice: as a pod, and as a reserved shard.
func (c *Cluster) tasksWithPodUIDs() []*v1alpha1.SplittableTask {
	uids := make(map[types.NamespacedName]types.UID, len(c.Pods))
	for _, pod := range c.Pods {
		uids[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}] = pod.UID
	}
	tasks := slices.Clone(c.Tasks)
	for i, task := range c.Tasks {
		for k, shard := range task.Status.Shards {
			uid := uids[types.NamespacedName{Namespace: task.Namespace, Name: shard.Pod}]
			if shard.PodUID != "" || uid == "" {
				continue
			}
			if tasks[i] == task {
				tasks[i] = task.DeepCopy()
			}
			tasks[i].Status.Shards[k].PodUID = uid
		}
	}
	return tasks
}
