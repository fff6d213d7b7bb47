package harness

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"splittable.dev/splittable/hack/sandbox"
)

// ReleasedImage is the image that [Released] runs.
const ReleasedImage = "splittable:released"

// Released changes the options so that the sandbox installs the released chart and controller.
// To upgrade, give image.tag any other value.
func Released(t *testing.T, options sandbox.Options) sandbox.Options {
	t.Helper()
	options.Chart = filepath.Join(released(t), "charts", "splittable")
	options.Images = map[string]string{ReleasedImage: released(t, "extender")}
	options.Set = append([]string{"image.tag=released"}, options.Set...)
	return options
}

// released returns the path that hack/released prints.
func released(t *testing.T, args ...string) string {
	t.Helper()
	root, err := sandbox.Root()
	if err != nil {
		t.Fatal(err)
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), filepath.Join(root, "hack", "released"), args...)
	cmd.Stderr = &stderr
	path, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s(%v)", &stderr, err)
	}
	return strings.TrimSpace(string(path))
}
