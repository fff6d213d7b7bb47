// Package browser opens a generated page in Chromium, for tests.
package browser

import (
	"bytes"
	"context"
	"encoding/json"
	"html"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"splittable.dev/splittable/test/hosttool"
)

// Visit serves the page as page.html and opens the package's testdata/visitor.html,
// which must write what it sees there as JSON into <pre id="seen">. It fails the
// test if the page loads anything else.
func Visit[Seen any](t *testing.T, page []byte) (seen Seen) {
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
	command := exec.CommandContext(ctx, browser, "--headless", "--no-sandbox", "--disable-gpu",
		"--disable-dev-shm-usage", "--disable-background-networking", "--window-size=1400,1000",
		"--user-data-dir="+t.TempDir(), "--dump-dom", server.URL)
	var log bytes.Buffer
	command.Stderr = &log
	dom, err := command.Output()
	match := regexp.MustCompile(`<pre id="seen">(.+)</pre>`).FindSubmatch(dom)
	if err != nil || match == nil {
		t.Fatalf("the visit did not finish: %v\n%s", err, &log)
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(string(match[1]))), &seen); err != nil {
		t.Fatal(err)
	}
	return seen
}
