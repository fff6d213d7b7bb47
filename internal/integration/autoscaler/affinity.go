package autoscaler

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// constrain lets a placeholder go where a shard could. What the template says of the
// task's own shards, it says here of the task's placeholders.
func (b Builder) constrain(spec *corev1.PodSpec) {
	admitted := &b.Profile.Pod.Spec
	spec.Tolerations, spec.NodeSelector = admitted.Tolerations, map[string]string{}
	maps.Copy(spec.NodeSelector, admitted.NodeSelector)
	if admitted.OS != nil {
		spec.NodeSelector[corev1.LabelOSStable] = string(admitted.OS.Name)
	}
	theirs := cmp.Or(admitted.Affinity, &corev1.Affinity{})
	spec.Affinity = &corev1.Affinity{
		NodeAffinity: theirs.NodeAffinity, PodAffinity: &corev1.PodAffinity{}, PodAntiAffinity: &corev1.PodAntiAffinity{},
	}
	near, apart := &spec.Affinity.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution,
		&spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution
	hasPeers := taskstatus.Count(b.Task).OnNodes() > 0
	for _, term := range cmp.Or(theirs.PodAffinity, &corev1.PodAffinity{}).RequiredDuringSchedulingIgnoredDuringExecution {
		if b.selectsShards(term.LabelSelector) && !hasPeers {
			term = b.ownTerm(term.TopologyKey)
		}
		*near = append(*near, withoutLabelKeys(term))
	}
	antiAffinity := cmp.Or(theirs.PodAntiAffinity, &corev1.PodAntiAffinity{})
	for _, term := range antiAffinity.RequiredDuringSchedulingIgnoredDuringExecution {
		if *apart = append(*apart, withoutLabelKeys(term)); b.selectsShards(term.LabelSelector) {
			*apart = append(*apart, b.ownTerm(term.TopologyKey))
		}
	}
	for _, spread := range admitted.TopologySpreadConstraints {
		if spread.WhenUnsatisfiable != corev1.DoNotSchedule {
			continue
		}
		if spread.MatchLabelKeys = nil; b.selectsShards(spread.LabelSelector) {
			spread.LabelSelector = b.ownSelector()
		}
		spec.TopologySpreadConstraints = append(spec.TopologySpreadConstraints, spread)
	}
	b.keepWithinTopology(spec)
}

// keepWithinTopology puts the placeholders in one domain of each level: for certain down to
// the required one, and otherwise if possible. A replacement's go to its peers' domain.
func (b Builder) keepWithinTopology(spec *corev1.PodSpec) {
	topology, near := b.Task.Spec.Topology, spec.Affinity.PodAffinity
	if topology == nil {
		return
	}
	peers, required := peersDomain(b.Task), slices.Index(topology.Levels, topology.Required)
	for i, level := range topology.Levels {
		switch {
		case i <= required && i < len(peers):
			spec.NodeSelector[level] = peers[i]
		case i <= required:
			near.RequiredDuringSchedulingIgnoredDuringExecution = append(
				near.RequiredDuringSchedulingIgnoredDuringExecution, b.ownTerm(level))
		default:
			term := b.ownTerm(level)
			if taskstatus.Count(b.Task).OnNodes() > 0 {
				term.LabelSelector.MatchLabels = map[string]string{v1alpha1.TaskUIDLabel: string(b.Task.UID)}
			}
			// Karpenter gives up the heaviest preference first, and that should be the narrowest level.
			near.PreferredDuringSchedulingIgnoredDuringExecution = append(
				near.PreferredDuringSchedulingIgnoredDuringExecution,
				corev1.WeightedPodAffinityTerm{Weight: int32(100 - len(topology.Levels) + i), PodAffinityTerm: term})
		}
	}
}

// peersDomain is that of a shard on a node or, if there is none, of one that has finished.
func peersDomain(task *v1alpha1.SplittableTask) (values []string) {
	for _, one := range task.Status.Shards {
		if one.Phase.HoldsRoom() {
			return strings.Split(one.Topology, "/")
		}
		if one.Phase == v1alpha1.ShardSucceeded {
			values = strings.Split(one.Topology, "/")
		}
	}
	return values
}

func (b Builder) selectsShards(selector *metav1.LabelSelector) bool {
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	return err == nil && parsed.Matches(labels.Set(b.Profile.Pod.Labels))
}

func (b Builder) ownSelector() *metav1.LabelSelector {
	return &metav1.LabelSelector{MatchLabels: map[string]string{v1alpha1.PlaceholderLabel: string(b.Task.UID)}}
}

func (b Builder) ownTerm(topologyKey string) corev1.PodAffinityTerm {
	return corev1.PodAffinityTerm{TopologyKey: topologyKey, LabelSelector: b.ownSelector()}
}

// withoutLabelKeys is for a term whose keys admission has merged into its selector already.
func withoutLabelKeys(term corev1.PodAffinityTerm) corev1.PodAffinityTerm {
	term.MatchLabelKeys, term.MismatchLabelKeys = nil, nil
	return term
}
