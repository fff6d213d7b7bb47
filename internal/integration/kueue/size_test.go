package kueue

import (
	"testing"

	"splittable.dev/splittable/internal/sizing"
)

func TestTheEqualPodsCoverTheFullAndTheLeastSize(t *testing.T) {
	gpus := sizing.SplitResource{Name: "example.com/gpu"}
	for name, c := range map[string]struct {
		resource               sizing.SplitResource
		total, least, min, max int64
		maxCount               int
		equal                  bool
		full, fewest           int32
	}{
		"one pod for each step":              {sizing.CPU, 200, 200, 1, 200, 1000, false, 200, 200},
		"at most maxCount":                   {sizing.CPU, 200, 96, 1, 200, 8, false, 8, 4},
		"at least minCPU":                    {sizing.CPU, 200, 30, 30, 200, 1000, false, 6, 1},
		"equal shards need more than 3 pods": {sizing.CPU, 203, 76, 1, 29, 8, true, 8, 4},
		"devices in whole numbers":           {gpus, 10, 3, 1, 10, 4, false, 5, 2},
		"a prime number of devices":          {gpus, 13, 13, 2, 13, 1000, false, 13, 13},
	} {
		rules := sizing.Rules{
			Resource: c.resource, Total: c.total, MinTotal: c.least, Step: 1, Min: c.min, Max: c.max,
			MaxCount: c.maxCount, Equal: c.equal,
		}
		full := podsAtFullSize(rules)
		if fewest := fewestPods(rules, full); full != c.full || fewest != c.fewest {
			t.Errorf("%s: got %d to %d pods, want %d to %d", name, fewest, full, c.fewest, c.full)
		}
	}
}
