package picture

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/test/browser"
)

// seen is what testdata/visitor.html reports.
type seen struct {
	Rows, ShardPercent, Images, RowsOfTask             int
	ScrollsSideways, FirstBarOnScreen, OverviewPainted bool
	Clicked                                            string
	Found                                              []string
}

func TestPageOf5000NodesInChromium(t *testing.T) {
	const hostile = `"></b></script><img src=/stolen onerror=alert(1)>`
	rooms := []capacity.NodeRoom{room(hostile, 8, 0)}
	for i := 1; i < 5000; i++ {
		rooms = append(rooms, room(fmt.Sprintf("node-%d", i), 64, 16))
	}
	tasks := []*v1alpha1.SplittableTask{task("render", 32, "node-4999"), task(hostile, 8, "node-1", "node-2", "node-3")}
	var page bytes.Buffer
	if err := New(preview.View{}, rooms, tasks, nil).HTML(&page, Page{Title: hostile, Summary: hostile}); err != nil {
		t.Fatal(err)
	}
	want := seen{
		Rows: 5000, FirstBarOnScreen: true, ShardPercent: 50, OverviewPainted: true,
		Clicked: "node-4999", Found: []string{hostile}, RowsOfTask: 3,
	}
	if diff := cmp.Diff(want, browser.Visit[seen](t, page.Bytes())); diff != "" {
		t.Error(diff)
	}
}
