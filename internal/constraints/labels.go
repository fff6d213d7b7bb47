package constraints

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unique"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

// separator can be in no valid label.
const separator = "\x00"

// Labels is an immutable set of labels that selectors can match. Equal sets
// share their memory, and compare equal with ==.
type Labels struct {
	// pairs holds each key and each value, followed by the separator.
	pairs unique.Handle[string]
	// own holds, in the same form, those that tell a workload's pods apart, so that these share the rest.
	// If there is a shard index, it holds only that.
	own string
}

// replicaLabels differ between the pods of one StatefulSet or Indexed Job.
var replicaLabels = []string{appsv1.StatefulSetPodNameLabel, appsv1.PodIndexLabel, batchv1.JobCompletionIndexAnnotation}

// NewLabels copies the labels.
func NewLabels(labels map[string]string) Labels {
	ownKeys := replicaLabels
	if _, isShard := labels[v1alpha1.ShardIndexLabel]; isShard {
		ownKeys = []string{v1alpha1.ShardIndexLabel}
	}
	var pairs, own []byte
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		if slices.Contains(ownKeys, key) {
			own = append(own, pair(key, labels[key])...)
		} else {
			pairs = append(pairs, pair(key, labels[key])...)
		}
	}
	return Labels{pairs: unique.Make(string(pairs)), own: string(own)}
}

func pair(key, value string) string { return key + separator + value + separator }

// ofShard turns the labels of one shard into those of another.
func (l Labels) ofShard(index int32) Labels {
	l.own = pair(v1alpha1.ShardIndexLabel, strconv.Itoa(int(index)))
	return l
}

// All yields the keys and values.
func (l Labels) All(yield func(key, value string) bool) {
	for _, rest := range [...]string{l.own, l.pairs.Value()} {
		for rest != "" {
			var key, value string
			key, rest, _ = strings.Cut(rest, separator)
			value, rest, _ = strings.Cut(rest, separator)
			if !yield(key, value) {
				return
			}
		}
	}
}

// Lookup returns a label's value, and whether the label is set.
func (l Labels) Lookup(label string) (string, bool) {
	for key, value := range l.All {
		if key == label {
			return value, true
		}
	}
	return "", false
}

// Has reports whether the label is set.
func (l Labels) Has(label string) bool {
	_, found := l.Lookup(label)
	return found
}

// Get returns a label's value, which is empty if it is not set.
func (l Labels) Get(label string) string {
	value, _ := l.Lookup(label)
	return value
}
