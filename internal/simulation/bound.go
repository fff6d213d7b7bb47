package simulation

import (
	"slices"
	"time"

	"splittable.dev/splittable/internal/arith"
)

// Bound is the highest of [Result.Bounds], or zero if no task ran.
func (r *Result) Bound() int { return slices.Max(append(r.Bounds(), 0)) }

// Bounds has one entry for each task: tau of the tasks that would be running at its
// submission, if every task started without waiting. No placement of those tasks
// gives all of them fewer shards than that. Only cores are counted.
func (r *Result) Bounds() []int {
	largestNodes := make([]int64, len(r.cluster.cores)+1)
	for i, cores := range r.cluster.cores {
		largestNodes[i+1] = arith.Add(largestNodes[i], cores)
	}
	byEnd := slices.Clone(r.Tasks)
	endWithoutWait := func(task *Task) time.Time { return task.Submit.Add(task.RunTime) }
	slices.SortFunc(byEnd, func(a, b *Task) int { return endWithoutWait(a).Compare(endWithoutWait(b)) })

	bounds := make([]int, 0, len(r.Tasks))
	var running []int64 // Their cores, the smallest first.
	for future := r.Tasks; len(future) > 0; {
		now, arrivals := future[0].Submit, 0
		for ; arrivals < len(future) && future[arrivals].Submit.Equal(now); arrivals++ {
			cores := future[arrivals].Cores
			afterEqual, _ := slices.BinarySearch(running, cores+1)
			running = slices.Insert(running, afterEqual, cores)
		}
		for ; len(byEnd) > 0 && !endWithoutWait(byEnd[0]).After(now); byEnd = byEnd[1:] {
			afterEqual, _ := slices.BinarySearch(running, byEnd[0].Cores+1)
			running = slices.Delete(running, afterEqual-1, afterEqual)
		}
		bounds = append(bounds, slices.Repeat([]int{tau(running, largestNodes)}, arrivals)...)
		future = future[arrivals:]
	}
	return bounds
}

// tau is the least t such that, for every k, the k largest tasks fit in the k*t
// largest nodes. It stops at the first k whose tasks exceed the whole cluster.
// largestNodes[n] is the sum of the n largest nodes.
func tau(ascendingTasks, largestNodes []int64) int {
	nodes, t := len(largestNodes)-1, 1
	var need int64
	// Once k*t covers all nodes, no later k can raise t.
	for k := 1; k <= len(ascendingTasks) && k*t < nodes; k++ {
		if need += ascendingTasks[len(ascendingTasks)-k]; need > largestNodes[nodes] {
			break
		}
		for need > largestNodes[min(k*t, nodes)] {
			t++
		}
	}
	return t
}
