package planner

import (
	"context"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/placement"
)

// Tasks of both kinds share one index of free capacity, whose sizes are in
// millicores. So the item of a task that is split by devices is its CPU, in steps
// of one device's CPU, and the devices are its first need. Where only such tasks
// are placed, the two resources change places, so that placement's guarantees
// and its tightest fit are about devices.

// hasUnevenCPU reports whether the task's devices may not all get the same whole
// number of millicores. Its item is then slightly smaller than its CPU.
func hasUnevenCPU(task *v1alpha1.SplittableTask) bool {
	devices := task.Spec.Devices
	return devices != nil && (len(task.Status.Shards) > 0 || task.Spec.CPU.MilliValue()%int64(max(1, devices.Count)) != 0)
}

func (r *request) splitResource() corev1.ResourceName { return r.Profile.Rules.Resource.Name }

func (r *request) isSplitByDevices() bool { return r.Profile.Rules.Resource.IsDevice() }

// amountIn returns how much of the request's split resource a bin has.
func (r *request) amountIn(bin placement.Bin) int64 {
	if !r.isSplitByDevices() {
		return bin.Size
	}
	if column := r.whole.Needs[0].Resource; column < len(bin.Extra) {
		return bin.Extra[column]
	}
	return 0
}

// freeOn returns how much of the request's split resource is free on its nodes.
func (r *request) freeOn(free *nodeindex.Index) int64 {
	if r.isSplitByDevices() {
		return free.FreeExtra(r.eligible.Set, r.whole.Needs[0].Resource)
	}
	return free.Free(r.eligible.Set)
}

// freeAnywhere is freeOn for all nodes.
func (r *request) freeAnywhere(free *nodeindex.Index) int64 {
	if r.isSplitByDevices() {
		return free.FreeExtra(nil, r.whole.Needs[0].Resource)
	}
	return free.Total()
}

// inSplitResource takes the problem of these requests. If they are all split by
// one device, it returns the same problem with sizes in devices. restore turns the
// pieces of either problem into the requests' cuts.
func inSplitResource(
	problem placement.Problem, requests []*request,
) (_ placement.Problem, restore func([][]placement.Piece) []cut) {
	first := requests[0]
	byDevices := first.isSplitByDevices() &&
		!slices.ContainsFunc(requests, func(r *request) bool { return r.splitResource() != first.splitResource() })
	if byDevices {
		problem = swapSizeAndDevices(problem, first.whole.Needs[0].Resource)
	}
	return problem, func(pieces [][]placement.Piece) []cut {
		cuts := make([]cut, len(requests))
		for i, r := range requests {
			cuts[i], pieces = pieces[:len(r.items):len(r.items)], pieces[len(r.items):]
			for k := 0; byDevices && k < len(r.items); k++ {
				for n := range cuts[i][k] {
					cuts[i][k][n].Size *= r.unit
				}
			}
		}
		return cuts
	}
}

func swapSizeAndDevices(problem placement.Problem, column int) placement.Problem {
	swapped := placement.Problem{Bins: make([]placement.Bin, len(problem.Bins)), Items: slices.Clone(problem.Items)}
	for node, bin := range problem.Bins {
		if column < len(bin.Extra) && bin.Extra[column] > 0 {
			swapped.Bins[node] = placement.Bin{Size: bin.Extra[column], Extra: slices.Clone(bin.Extra)}
			swapped.Bins[node].Extra[column] = bin.Size
		}
	}
	for i, item := range problem.Items {
		devices := item.Needs[0]
		unit, own := item.Size/devices.Total, &swapped.Items[i]
		own.Size, own.Step, own.MinPiece, own.MaxPiece = devices.Total, item.Step/unit, item.MinPiece/unit, item.MaxPiece/unit
		own.PieceCost, own.PieceFloor, own.Needs = devices.PerPiece, devices.Floor, slices.Clone(item.Needs)
		own.Needs[0] = placement.Need{Resource: column, Total: item.Size, PerPiece: item.PieceCost, Floor: item.PieceFloor}
	}
	return swapped
}

// tightestByDevices takes a cut whose last node is the tightest by CPU, and returns
// one whose last node is the tightest by devices. That keeps large sets of devices whole.
func (f *fitter) tightestByDevices(ctx context.Context, r *request, free *nodeindex.Index, pieces cut) cut {
	if !f.spendOnQuickSearch(len(r.items) * len(free.Bins())) {
		return pieces
	}
	requests := []*request{r}
	problem, restore := inSplitResource(problemOf(requests, free, nil), requests)
	result, err := placement.PlaceContext(ctx, problem, f.quick)
	if err != nil || cut(result.Pieces).count() > pieces.count() {
		return pieces
	}
	return restore(result.Pieces)[0]
}
