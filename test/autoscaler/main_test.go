// Package autoscaler tests Splittable beside the real Karpenter. See docs/autoscaling.md.
package autoscaler

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"splittable.dev/splittable/test/harness"
)

var enabled = flag.Bool("karpenter", false, "run the tests, which build Karpenter the first time")

func TestMain(m *testing.M) {
	flag.Parse()
	if !*enabled {
		fmt.Println("Skipped: `make test-autoscaler` runs these tests.")
		return
	}
	os.Exit(harness.Main(m))
}
