package kueue

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

// maxTolerations is the most that status can store.
const maxTolerations = 256

func newAdmission(task *v1alpha1.SplittableTask, w *Workload, wanted request) *v1alpha1.KueueAdmission {
	pods := min(w.chargedPods(), wanted.podSet().Count)
	return &v1alpha1.KueueAdmission{
		Workload: w.Name, WorkloadUID: w.UID, ObservedGeneration: task.Generation,
		ClusterQueue: w.Status.Admission.ClusterQueue, Flavors: flavorsOf(w),
		PodsAtFullSize: wanted.podsAtFullSize, Pods: pods, MaxShards: finishedForGood(task) + pods,
	}
}

// stillNeeded returns the task's admission, less what its finished shards used and
// what a flexible task did not get. Quota that was given back cannot be had again,
// so a task keeps all of it until it has a plan that will not be given up as a whole.
func stillNeeded(task *v1alpha1.SplittableTask) *v1alpha1.KueueAdmission {
	status, admission := &task.Status, *task.Status.Kueue
	admission.ObservedGeneration = task.Generation
	if !onNodes(task) || status.StartingSince != nil || status.Restarting {
		return &admission
	}
	var left sizing.Size
	for _, shard := range status.Shards {
		if shard.Phase != v1alpha1.ShardSucceeded || task.Spec.Recovery == v1alpha1.RecoveryTask {
			left = left.Plus(sizeOf(task, shard))
		}
	}
	finished := finishedForGood(task)
	needed := max(podsFor(task, left, admission.PodsAtFullSize), int32(len(status.Shards))-finished)
	admission.Pods = min(admission.Pods, needed)
	admission.MaxShards = finished + admission.Pods
	return &admission
}

// finishedForGood counts the shards that will not run again.
func finishedForGood(task *v1alpha1.SplittableTask) int32 {
	if task.Spec.Recovery == v1alpha1.RecoveryTask {
		return 0
	}
	return int32(taskstatus.Count(task)[v1alpha1.ShardSucceeded])
}

func flavorsOf(w *Workload) []string {
	return slices.Compact(slices.Sorted(maps.Values(w.assignment().Flavors)))
}

// usesTopology says why an assignment with Kueue's topology is refused, or is empty.
func usesTopology(w *Workload) string {
	if assignment := w.assignment(); assignment.TopologyAssignment == nil && assignment.DelayedTopologyRequest == "" {
		return ""
	}
	return fmt.Sprintf("Kueue chose flavor %s, which has a topologyName, so Kueue would place the pods itself: "+
		"use a queue with a flavor that has none", strings.Join(flavorsOf(w), ", "))
}

// podUpdate is what one flavor or admission check adds to the pods.
type podUpdate struct {
	source string
	PodSetUpdate
}

// podUpdates lists all that the admission adds, or else names a flavor that is unknown.
func podUpdates(w *Workload, cluster Cluster) (updates []podUpdate, missingFlavor string) {
	for _, name := range flavorsOf(w) {
		flavor := cluster.Flavor(name)
		if flavor == nil {
			return nil, name
		}
		update := PodSetUpdate{NodeSelector: flavor.Spec.NodeLabels, Tolerations: flavor.Spec.Tolerations}
		updates = append(updates, podUpdate{"flavor " + name, update})
	}
	for _, check := range w.Status.AdmissionChecks {
		for _, update := range check.PodSetUpdates {
			updates = append(updates, podUpdate{"admission check " + check.Name, update})
		}
	}
	return updates, ""
}

// merge adds the updates to the admission. It describes the first conflict, if there is one.
func merge(admission *v1alpha1.KueueAdmission, template *corev1.PodTemplateSpec, updates []podUpdate) string {
	for _, update := range updates {
		if conflict := cmp.Or(
			mergeKeys(&admission.NodeSelector, template.Spec.NodeSelector, update.NodeSelector, "node selector"),
			mergeKeys(&admission.Labels, template.Labels, update.Labels, "label"),
			mergeKeys(&admission.Annotations, template.Annotations, update.Annotations, "annotation"),
		); conflict != "" {
			return update.source + " " + conflict
		}
		admission.Tolerations = append(admission.Tolerations, update.Tolerations...)
	}
	if len(admission.Tolerations) > maxTolerations {
		return fmt.Sprintf("the flavors and admission checks add more than %d tolerations", maxTolerations)
	}
	return ""
}

func mergeKeys(merged *map[string]string, own, added map[string]string, noun string) (conflict string) {
	for _, key := range slices.Sorted(maps.Keys(added)) {
		for _, earlier := range []map[string]string{own, *merged} {
			if value, set := earlier[key]; set && value != added[key] {
				return fmt.Sprintf("sets the %s %s to %q, but the template, a flavor or another check sets it to %q",
					noun, key, added[key], value)
			}
		}
		if *merged == nil {
			*merged = map[string]string{}
		}
		(*merged)[key] = added[key]
	}
	return ""
}
