package nodefilter

import (
	"maps"
	"strconv"
	"strings"

	"splittable.dev/splittable/internal/constraints/check"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/capacity"
)

type narrowedKey struct {
	from       *Eligible
	exclusions string
}

// Without returns the eligible nodes less the excluded ones, each of which counts
// under its first cause. It adds its work to steps.
func (f *Filter) Without(from *Eligible, exclusions []check.Exclusion, steps *int) *Eligible {
	if len(exclusions) == 0 {
		return from
	}
	var text strings.Builder
	for _, exclusion := range exclusions {
		text.WriteString(exclusion.Cause + strconv.Itoa(len(exclusion.Nodes)) + ":")
		text.Write(exclusion.Nodes)
	}
	key := narrowedKey{from, text.String()}
	if *steps += text.Len() / 8; f.narrowed[key] != nil {
		return f.narrowed[key]
	}
	counts := make([]int, len(exclusions))
	set := nodeindex.NewSet(len(f.nodes), func(node int) bool {
		if !from.Has(node) {
			return false
		}
		for i := range exclusions {
			if exclusions[i].Nodes.Has(node) {
				counts[i]++
				return false
			}
		}
		return true
	})
	*steps += len(f.nodes) * (1 + len(exclusions)) / 2
	result := from
	if set.Len() < from.Len() {
		excluded := map[capacity.Exclusion]int{}
		maps.Copy(excluded, from.excluded)
		for i, count := range counts {
			if count > 0 {
				excluded[capacity.Exclusion(exclusions[i].Cause)] += count
			}
		}
		result = &Eligible{Set: set, Exclusions: describe(excluded, len(f.nodes)), excluded: excluded}
	}
	f.narrowed[key] = result
	return result
}

// Only returns those of the eligible nodes that include accepts. The cause and the
// key must tell it from every other such function.
func (f *Filter) Only(from *Eligible, cause capacity.Exclusion, key string, include func(node int) bool) *Eligible {
	cacheKey := narrowedKey{from, "only " + string(cause) + " " + key}
	if f.narrowed[cacheKey] == nil {
		f.narrowed[cacheKey] = from
		set := nodeindex.NewSet(len(f.nodes), func(node int) bool { return from.Has(node) && include(node) })
		if set.Len() < from.Len() {
			excluded := map[capacity.Exclusion]int{cause: from.Len() - set.Len()}
			maps.Copy(excluded, from.excluded)
			f.narrowed[cacheKey] = &Eligible{Set: set, Exclusions: describe(excluded, len(f.nodes)), excluded: excluded}
		}
	}
	return f.narrowed[cacheKey]
}

// Excludes reports whether some node is excluded for this cause.
func (e *Eligible) Excludes(cause capacity.Exclusion) bool { return e.excluded[cause] > 0 }
