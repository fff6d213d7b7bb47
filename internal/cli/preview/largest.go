package preview

import (
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/capacity"
)

// Fit is the largest task that fits in so many shards. It has cores or devices, as the view measures.
type Fit struct {
	Shards  int   `json:"shards"`
	Cores   int64 `json:"cpu,omitempty"`
	Devices int64 `json:"devices,omitempty"`
}

// Size is the fit's cores or devices.
func (f Fit) Size() int64 { return f.Cores + f.Devices }

// largestShare is the whole cores or the devices that one shard can have. Each device needs a millicore.
func (v View) largestShare(room capacity.NodeRoom) int64 {
	switch {
	case v.Excluded(room) != "":
		return 0
	case v.Device != "":
		return min(v.Of(room.Free), room.Free.MilliCPU)
	default:
		return room.Free.MilliCPU / 1000
	}
}

// Largest gives the fits in 1, 2, 4, ... shards, and last in as many as help,
// for a task that needs nothing but whole cores or the view's device.
func (v View) Largest(rooms []capacity.NodeRoom) []Fit {
	var shares []int64
	for _, room := range rooms {
		if share := v.largestShare(room); share > 0 {
			shares = append(shares, share)
		}
	}
	slices.Sort(shares)
	slices.Reverse(shares)
	shares = shares[:min(len(shares), v1alpha1.MaxShards)]
	fits, fit := []Fit{}, Fit{}
	for _, share := range shares {
		if fit.Shards++; v.Device != "" {
			fit.Devices = arith.Add(fit.Devices, share)
		} else {
			fit.Cores = arith.Add(fit.Cores, share)
		}
		if isPowerOfTwo := fit.Shards&(fit.Shards-1) == 0; isPowerOfTwo || fit.Shards == len(shares) {
			fits = append(fits, fit)
		}
	}
	return fits
}

// DomainFit is the largest task that fits within one domain.
type DomainFit struct {
	Level   string `json:"level"`
	Domain  string `json:"domain"`
	Nodes   int    `json:"nodes"`
	Largest Fit    `json:"largestTask"`
}

// LargestByDomain gives a fit for each domain of each level, the widest level first.
// As with topology.required, a node that lacks a label is in no domain from that level on.
func (v View) LargestByDomain(rooms []capacity.NodeRoom) []DomainFit {
	var fits []DomainFit
	for depth, level := range v.Levels {
		var domains []Domain
		members := map[string][]capacity.NodeRoom{}
		for _, room := range rooms {
			if domain := v.DomainOf(room.Node)[:depth+1]; domain.Labelled() {
				name := domain.String()
				if members[name] = append(members[name], room); len(members[name]) == 1 {
					domains = append(domains, domain)
				}
			}
		}
		slices.SortFunc(domains, Domain.Compare)
		for _, domain := range domains {
			fit := DomainFit{Level: level, Domain: domain.String(), Nodes: len(members[domain.String()])}
			if bySize := v.Largest(members[fit.Domain]); len(bySize) > 0 {
				fit.Largest = bySize[len(bySize)-1]
			}
			fits = append(fits, fit)
		}
	}
	return fits
}
