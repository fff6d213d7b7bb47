package nodes

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"splittable.dev/splittable/test/harness"
)

func TestLogsFollowsEveryShardThroughARetry(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	task := e.Task("talk", "2", oneCoreShards, harness.Script(`
		echo started
		if [ $SHARD_INDEX = 1 ] && mkdir /shared/first 2>/dev/null; then
			until [ -e /shared/fail ]; do sleep 0.2; done
			echo failing
			exit 1
		fi
		`+harness.UntilFinish+`
		printf 'no newline'`))
	e.Create(task)

	// Each shard goes on only after its line has arrived, so the lines must come while it runs.
	following := startPlugin(t, e, "logs", task.Name, "--follow")
	following.prints("[talk-0-0] started")
	following.prints("[talk-1-0] started")
	e.Touch("fail")
	following.prints("[talk-1-1] started")
	e.Touch("finish")

	want := []string{
		"[talk-0-0] no newline\n", "[talk-0-0] started\n",
		"[talk-1-0] failing\n", "[talk-1-0] started\n",
		"[talk-1-1] no newline\n", "[talk-1-1] started\n",
	}
	if diff := cmp.Diff(want, slices.Sorted(strings.Lines(following.exits(0)))); diff != "" {
		t.Errorf("lines, sorted (-want +got):\n%s", diff)
	}
}

func TestRunWaitsForARealContainer(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	startPlugin(t, e, "run", "hello", "--cpu", "2", "--work-items", "10", "--image", "busybox:1.37", "--wait",
		"--", "echo", "items $(SHARD_START) to $(SHARD_END)").exits(0)
	if got := startPlugin(t, e, "logs", "hello", "--prefix=false").exits(0); got != "items 0 to 10\n" {
		t.Errorf("the log is %q", got)
	}
}
