package chaos

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/chaos/watcher"
)

var sabotage = flag.Bool("sabotage", false, "show that the watcher catches a build with a broken ledger")

// The sabotage: the ledger no longer takes reservations off a node's free capacity.
const (
	ledgerFile = "pkg/capacity/account.go"
	ledgerLine = "reserved = reserved.Plus(e.Requests)"
)

func TestWatcherCatchesABrokenLedger(t *testing.T) {
	dir := t.TempDir()
	// This part always runs, so that the sabotage cannot go stale unnoticed.
	build, err := sabotagedBuild(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	if !*sabotage {
		t.Skip("pass -sabotage to build and run the broken controller")
	}
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	ctx, c := startCluster(t, bundled, filepath.Join(dir, "extender"))
	err = c.round(ctx, newDice(*seed), shortRound)
	if err := cmp.Or(context.Cause(ctx), err); !isViolation(err, watcher.PlannedTwice) {
		t.Fatalf("got %v, want: %s", err, watcher.PlannedTwice)
	}
	t.Logf("caught after %d revisions and %d faults: %v", c.watcher.Tally().Revisions, c.faultCount(), context.Cause(ctx))
}

func isViolation(err error, rule watcher.Rule) bool {
	violation, is := errors.AsType[*watcher.Violation](err)
	return is && violation.Rule == rule
}

// sabotagedBuild returns the command that builds the broken controller in dir.
// It works by an overlay, and leaves the checkout as it is.
func sabotagedBuild(ctx context.Context, dir string) (*exec.Cmd, error) {
	root, err := sandbox.Root()
	if err != nil {
		return nil, err
	}
	original, broken, overlayFile := filepath.Join(root, ledgerFile), filepath.Join(dir, "broken.go"), filepath.Join(dir, "overlay.json")
	source, err := os.ReadFile(original)
	if err != nil {
		return nil, err
	}
	if strings.Count(string(source), ledgerLine) != 1 {
		return nil, errors.New(ledgerFile + " no longer has the one line to take out: " + ledgerLine)
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: broken}})
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-overlay", overlayFile, "-o", dir, "./cmd/extender")
	build.Dir = root
	return build, errors.Join(err,
		os.WriteFile(broken, []byte(strings.Replace(string(source), ledgerLine, "", 1)), 0o600),
		os.WriteFile(overlayFile, overlay, 0o600))
}
