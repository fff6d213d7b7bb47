package autoscaler

import (
	"fmt"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

// Nobody says how large a node the autoscaler can add. So placeholders begin about as
// large as a cloud's large nodes, and shrink until the autoscaler takes them.
const (
	firstMilliCPU, firstDevices = 128_000, 8
	lastMilliCPU, lastDevices   = 1000, 1
	// Shrinking makes at most this many placeholders. A task's own limits may force more.
	mostPlaceholders = 256
	// maxTotalsTried bounds the search for a flexible task's largest size that can be cut.
	maxTotalsTried = 64
)

// firstCut returns the sizes of a request's first placeholders, or nil if the task
// cannot be cut. total is the size to ask for if the task has no shards yet.
func firstCut(task *v1alpha1.SplittableTask, rules sizing.Rules, total int64) []v1alpha1.Shard {
	ranges, wait := rules.UnplacedRanges(task)
	if wait != nil {
		return nil
	}
	if len(task.Status.Shards) == 0 {
		ranges = []sizing.Range{rules.WholeRange(task, total)}
	}
	largest := int64(firstMilliCPU)
	if rules.Resource.IsDevice() {
		largest = firstDevices
	}
	return cutEach(task, rules, ranges, largest, 0)
}

// smallerCut returns sizes of at most largest that replace those of some placeholders,
// beside so many others. It returns nil if the task's limits allow no smaller ones.
func smallerCut(
	task *v1alpha1.SplittableTask, rules sizing.Rules, replaced []v1alpha1.Shard, largest int64, others int,
) []v1alpha1.Shard {
	var ranges []sizing.Range
	for i, one := range replaced {
		// A whole task may be cut anywhere, but each waiting shard only within itself.
		if i == 0 || len(task.Status.Shards) > 0 {
			ranges = append(ranges, sizing.Range{})
		}
		ranges[len(ranges)-1].Size = ranges[len(ranges)-1].Plus(rules.SizeOf(one))
	}
	if smaller := cutEach(task, rules, ranges, largest, others); len(smaller) > len(replaced) {
		return smaller
	}
	return nil
}

func cutEach(
	task *v1alpha1.SplittableTask, rules sizing.Rules, ranges []sizing.Range, largest int64, others int,
) []v1alpha1.Shard {
	placed := len(task.Status.Shards) - int(waitingShards(task))
	var all []v1alpha1.Shard
	for i, one := range ranges {
		elsewhere := int64(others + len(all) + len(ranges) - i - 1)
		var shares []int64
		switch {
		case !rules.Equal:
			shares = evenShares(rules, one.Share, largest, int64(rules.MaxCount-placed)-elsewhere, mostPlaceholders-elsewhere)
		case len(task.Status.Shards) > 0:
			shares = []int64{one.Share}
		default:
			shares = equalShares(rules, one.Share, largest)
		}
		if shares == nil {
			return nil
		}
		nodes := make([]int, len(shares))
		for k := range nodes {
			nodes[k] = k
		}
		all = append(all, rules.Cut(one, shares, nodes)...)
	}
	return all
}

func smallestUseful(rules sizing.Rules) int64 {
	if rules.Resource.IsDevice() {
		return lastDevices
	}
	return lastMilliCPU
}

// evenShares cuts a total into the fewest shares of at most largest. The rules and
// allowed are hard limits, which come before that and before preferred.
func evenShares(rules sizing.Rules, total, largest, allowed, preferred int64) []int64 {
	step := arith.GCD(rules.Step, total)
	fewest, most := arith.CeilDiv(total, rules.Max), min(allowed, max(1, total/rules.Min))
	if fewest > most {
		return nil
	}
	count := min(arith.CeilDiv(total, max(step, arith.RoundDown(largest, step))), preferred, total/smallestUseful(rules))
	shares := arith.Apportion(total/step, slices.Repeat([]int64{1}, int(min(max(count, fewest), most))))
	for i := range shares {
		shares[i] *= step
	}
	return shares
}

// equalShares is evenShares for a task whose shards must all be the same.
func equalShares(rules sizing.Rules, total, largest int64) []int64 {
	var chosen int64
	for share := range rules.EqualShares(total) {
		if chosen > 0 && (chosen <= largest || share < smallestUseful(rules) || total/share > mostPlaceholders) {
			break
		}
		chosen = share
	}
	if chosen == 0 {
		return nil
	}
	return slices.Repeat([]int64{chosen}, int(total/chosen))
}

// largestTotal returns the largest size, up to most, at which the task can be cut.
func largestTotal(task *v1alpha1.SplittableTask, rules sizing.Rules, most int64) int64 {
	least := rules.LeastTotal()
	total := arith.RoundDown(min(most, arith.Mul(rules.Max, int64(rules.MaxCount))), rules.Step)
	for tried := 0; total > least && tried < maxTotalsTried; tried, total = tried+1, total-rules.Step {
		if firstCut(task, rules, total) != nil {
			return total
		}
	}
	return least
}

func shardOf(placeholder v1alpha1.Placeholder) v1alpha1.Shard {
	size := placeholder.Size
	return v1alpha1.Shard{CPU: size.CPU, Memory: size.Memory, Devices: size.Devices}
}

func shardsOf(placeholders []v1alpha1.Placeholder) []v1alpha1.Shard {
	shards := make([]v1alpha1.Shard, len(placeholders))
	for i, placeholder := range placeholders {
		shards[i] = shardOf(placeholder)
	}
	return shards
}

func largestShare(split sizing.SplitResource, shards []v1alpha1.Shard) (largest int64) {
	for _, one := range shards {
		largest = max(largest, split.ShareOf(one))
	}
	return largest
}

// describe is, for example, "4 placeholders of up to 50 CPU".
func describe(task *v1alpha1.SplittableTask, shards []v1alpha1.Shard) string {
	split := sizing.SplitResourceOf(&task.Spec)
	largest, upTo := largestShare(split, shards), ""
	if slices.ContainsFunc(shards, func(one v1alpha1.Shard) bool { return split.ShareOf(one) < largest }) {
		upTo = "up to "
	}
	return fmt.Sprintf("%s of %s%s %s",
		taskstatus.Plural(len(shards), "placeholder"), upTo, split.Format(largest), split.Noun)
}

// DescribeFirstRequest says what a task would ask for, given the share that [Plan] advised.
func DescribeFirstRequest(task *v1alpha1.SplittableTask, rules sizing.Rules, share int64) string {
	return describe(task, firstCut(task, rules, share))
}
