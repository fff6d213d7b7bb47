package preview

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// Fit is the largest task that fits in so many shards.
type Fit struct {
	Shards int   `json:"shards"`
	Cores  int64 `json:"cpu"`
}

// NoPodSlot excludes a node that runs as many pods as it may.
const NoPodSlot capacity.Exclusion = "out of pod slots"

var plainPod = capacity.NewEligibility(&corev1.Pod{})

// Excluded says why a task with no tolerations cannot use a node, if it cannot.
func Excluded(room capacity.NodeRoom) capacity.Exclusion {
	if cause := plainPod.Check(room.Node); cause != "" {
		return cause
	}
	if room.Free.Pods == 0 && room.Allocatable.MilliCPU > 0 {
		return NoPodSlot
	}
	return ""
}

// Largest gives the fits in 1, 2, 4, ... shards, and last in as many as help,
// for a task of whole cores that needs nothing but CPU.
func Largest(rooms []capacity.NodeRoom) []Fit {
	var free []int64
	for _, room := range rooms {
		if cores := room.Free.MilliCPU / 1000; cores > 0 && Excluded(room) == "" {
			free = append(free, cores)
		}
	}
	slices.Sort(free)
	slices.Reverse(free)
	free = free[:min(len(free), v1alpha1.MaxShards)]
	fits, fit := []Fit{}, Fit{}
	for _, cores := range free {
		fit = Fit{Shards: fit.Shards + 1, Cores: fit.Cores + cores}
		if isPowerOfTwo := fit.Shards&(fit.Shards-1) == 0; isPowerOfTwo || fit.Shards == len(free) {
			fits = append(fits, fit)
		}
	}
	return fits
}
