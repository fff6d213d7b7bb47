package constraints

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints/volumes"
)

// Template is the constraints of one task's shards. It is immutable.
type Template struct {
	// ByIndex is true if the task's own terms tell its shards apart.
	ByIndex bool
	// EphemeralClasses has the storage class of each generic ephemeral volume. Nil means the default class.
	EphemeralClasses []*string

	key                            string
	first                          Shard
	affinity, antiAffinity, spread []corev1.PodAffinityTerm
}

// Shard is the constraints of one shard's pod.
type Shard struct {
	Traits
	Spread []Spread
}

// Spread is a topology spread constraint with DoNotSchedule.
type Spread struct {
	*Term
	MaxSkew, MinDomains int
	// HonorAffinity and HonorTaints say which of the pod's rules a node must meet to count.
	HonorAffinity, HonorTaints bool
}

// NewTemplate reads the constraints from a task's probe, which may or may not have
// been through admission. An error means that the API server would refuse the pod.
func NewTemplate(task *v1alpha1.SplittableTask, probe *corev1.Pod) (*Template, error) {
	spec := &probe.Spec
	t := &Template{EphemeralClasses: volumes.EphemeralClasses(spec)}
	written := func(list ...corev1.PodAffinityTerm) (terms []corev1.PodAffinityTerm) {
		for _, term := range list {
			terms = append(terms, unmerged(term, labels.Set(probe.Labels)))
		}
		return terms
	}
	affinity, antiAffinity := RequiredTerms(spec)
	t.affinity, t.antiAffinity = written(affinity...), written(antiAffinity...)
	for i := range spec.TopologySpreadConstraints {
		c := &spec.TopologySpreadConstraints[i]
		if c.WhenUnsatisfiable != corev1.DoNotSchedule {
			continue
		}
		if c.MaxSkew < 1 {
			return nil, fmt.Errorf("topologySpreadConstraints[%d].maxSkew must be at least 1", i)
		}
		const honor, ignore = corev1.NodeInclusionPolicyHonor, corev1.NodeInclusionPolicyIgnore
		t.spread = append(t.spread, written(spreadTerm(c))...)
		t.first.Spread = append(t.first.Spread, Spread{
			MaxSkew: int(c.MaxSkew), MinDomains: int(ptr.Deref(c.MinDomains, 1)),
			HonorAffinity: ptr.Deref(c.NodeAffinityPolicy, honor) == honor,
			HonorTaints:   ptr.Deref(c.NodeTaintsPolicy, ignore) == honor,
		})
	}
	t.first.Traits = Traits{
		Namespace: task.Namespace, Labels: shardLabels(task, probe.Labels),
		Demands: shared(Demands{Ports: HostPorts(spec), Claims: claimsOf(spec)}),
	}
	t.first = t.withTerms(t.first)
	all := slices.Concat(t.first.Affinity, t.first.AntiAffinity)
	for _, spread := range t.first.Spread {
		all = append(all, spread.Term)
	}
	for _, term := range all {
		if term.invalid != nil {
			return nil, fmt.Errorf("a selector of pod affinity or topology spread is invalid: %w", term.invalid)
		}
		if term.TopologyKey == "" {
			return nil, errors.New("a term of pod affinity or topology spread has no topologyKey")
		}
		t.ByIndex = t.ByIndex || term.ReadsShardIndex()
	}
	t.key = t.makeKey(all)
	return t, nil
}

// Key is equal for templates that differ only in a task's UID that none of their terms reads.
func (t *Template) Key() string { return t.key }

func (t *Template) makeKey(terms []*Term) string {
	first := &t.first
	key := fmt.Appendf(nil, "%q %v %q %d %d", first.Namespace, first.Ports, first.Claims, len(t.affinity), len(t.spread))
	for _, spread := range first.Spread {
		key = fmt.Append(key, " ", spread.MaxSkew, spread.MinDomains, spread.HonorAffinity, spread.HonorTaints)
	}
	for _, class := range t.EphemeralClasses {
		key = fmt.Appendf(key, " %t%q", class == nil, ptr.Deref(class, ""))
	}
	for _, term := range terms {
		key = fmt.Appendf(key, " %p%t", term, term.SelectsLabels(&first.Labels))
	}
	for name, value := range first.Labels.All {
		if name != v1alpha1.TaskUIDLabel {
			key = fmt.Appendf(key, " %q=%q", name, value)
		}
	}
	digest := sha256.Sum256(key)
	return string(digest[:])
}

// shardLabels returns the labels of shard 0.
func shardLabels(task *v1alpha1.SplittableTask, probeLabels map[string]string) Labels {
	all := map[string]string{}
	maps.Copy(all, probeLabels)
	all[v1alpha1.ShardIndexLabel], all[v1alpha1.TaskUIDLabel] = "0", string(task.UID)
	if task.UID == "" {
		// A task from a file will get a UID that no other task has.
		sum := sha256.Sum256([]byte(task.Namespace + "/" + task.Name))
		all[v1alpha1.TaskUIDLabel] = hex.EncodeToString(sum[:16])
	}
	return NewLabels(all)
}

// withTerms gives the shard the terms that the API server makes from its labels.
func (t *Template) withTerms(shard Shard) Shard {
	parse := func(list []corev1.PodAffinityTerm) (parsed []*Term) {
		for _, term := range list {
			term.LabelSelector = mergedSelector(term, shard.Labels)
			parsed = append(parsed, newTerm(shard.Namespace, term))
		}
		return parsed
	}
	shard.Demands = shared(Demands{
		Ports: shard.Ports, Claims: shard.Claims, Affinity: parse(t.affinity), AntiAffinity: parse(t.antiAffinity),
	})
	shard.Spread = slices.Clone(shard.Spread)
	for i, term := range parse(t.spread) {
		shard.Spread[i].Term = term
	}
	return shard
}

// Shard returns the constraints of the shard with this index.
func (t *Template) Shard(index int32) Shard {
	shard := t.first
	if index == 0 {
		return shard
	}
	shard.Labels = shard.Labels.ofShard(index)
	if t.ByIndex {
		return t.withTerms(shard)
	}
	return shard
}

// Unconstrained reports whether the task has no constraint of its own. Other
// pods' anti-affinity may still apply to it.
func (t *Template) Unconstrained() bool {
	return t.first.None() && len(t.spread)+len(t.EphemeralClasses) == 0
}
