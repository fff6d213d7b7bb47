// Package nodes tests Splittable under real kubelets. See docs/real-nodes.md.
package nodes

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"splittable.dev/splittable/hack/realnodes"
	"splittable.dev/splittable/test/harness"
)

var enabled = flag.Bool("real-nodes", false, "run the tests, which need root on Linux")

func TestMain(m *testing.M) {
	flag.Parse()
	if !*enabled {
		fmt.Println("Skipped: `make test-nodes` runs these tests.")
		return
	}
	if err := realnodes.CheckHost(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	sysctlsAtStart = readSysctls()
	os.Exit(harness.Main(m))
}
