// Package hosttool finds the programs that tests need beyond Go.
package hosttool

import (
	"os"
	"os/exec"
	"runtime"
	"testing"
)

// Find returns the path of the first of these programs that is installed. If
// none is, it skips the test, or fails it in CI on Linux.
func Find(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" && runtime.GOOS == "linux" {
		t.Fatalf("%s is not installed", names[0])
	}
	t.Skipf("%s is not installed", names[0])
	return ""
}
