package constraints

import (
	"maps"
	"slices"
	"strings"
	"unique"

	"splittable.dev/splittable/api/v1alpha1"
)

// separator can be in no valid label.
const separator = "\x00"

// Labels is an immutable set of labels that selectors can match. Equal sets
// share their memory, and compare equal with ==.
type Labels struct {
	// pairs holds each key and each value, followed by the separator.
	pairs unique.Handle[string]
	// shardIndex is kept apart, so that a task's shards share the rest.
	shardIndex string
}

// NewLabels copies the labels.
func NewLabels(labels map[string]string) Labels {
	shardIndex := labels[v1alpha1.ShardIndexLabel]
	var pairs strings.Builder
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		if key == v1alpha1.ShardIndexLabel && shardIndex != "" {
			continue
		}
		for _, text := range [...]string{key, separator, labels[key], separator} {
			pairs.WriteString(text)
		}
	}
	return Labels{pairs: unique.Make(pairs.String()), shardIndex: shardIndex}
}

// All yields the keys and values.
func (l Labels) All(yield func(key, value string) bool) {
	if l.shardIndex != "" && !yield(v1alpha1.ShardIndexLabel, l.shardIndex) {
		return
	}
	for rest := l.pairs.Value(); rest != ""; {
		var key, value string
		key, rest, _ = strings.Cut(rest, separator)
		value, rest, _ = strings.Cut(rest, separator)
		if !yield(key, value) {
			return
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
