package picture

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/test/hosttool"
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
	if err := New(rooms, tasks, nil).HTML(&page, Page{Title: hostile, Summary: hostile}); err != nil {
		t.Fatal(err)
	}
	want := seen{
		Rows: 5000, FirstBarOnScreen: true, ShardPercent: 50, OverviewPainted: true,
		Clicked: "node-4999", Found: []string{hostile}, RowsOfTask: 3,
	}
	if diff := cmp.Diff(want, visit(t, page.Bytes())); diff != "" {
		t.Error(diff)
	}
}

func visit(t *testing.T, page []byte) (result seen) {
	t.Helper()
	browser := hosttool.Find(t, "chromium", "google-chrome", "chromium-browser")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/":
			http.ServeFile(w, r, "testdata/visitor.html")
		case "/page.html":
			_, _ = w.Write(page)
		case "/favicon.ico":
		default:
			t.Errorf("the page is not self-contained: it asked for %s", r.URL)
		}
	}))
	defer server.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	// Chromium's sandbox does not start as root, which CI containers are.
	command := exec.CommandContext(ctx, browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--disable-background-networking", "--window-size=1400,1000", "--user-data-dir="+t.TempDir(), "--dump-dom", server.URL)
	var log bytes.Buffer
	command.Stderr = &log
	dom, err := command.Output()
	match := regexp.MustCompile(`<pre id="seen">(.+)</pre>`).FindSubmatch(dom)
	if err != nil || match == nil {
		t.Fatalf("the visit did not finish: %v\n%s", err, &log)
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(string(match[1]))), &result); err != nil {
		t.Fatal(err)
	}
	return result
}
