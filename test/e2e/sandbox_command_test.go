package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"splittable.dev/splittable/test/harness"
	"splittable.dev/splittable/test/hosttool"
)

// sandboxCommand is the program behind `make sandbox` and `make demo`, run with an empty home.
type sandboxCommand struct {
	binary, tools, extender string
}

func newSandboxCommand(t *testing.T, e *harness.Env) (c sandboxCommand) {
	t.Helper()
	var err error
	c.binary, err = e.Sandbox.Build(t.Context(), "./hack/sandbox/cmd/sandbox")
	e.Must(err)
	c.extender, err = e.Sandbox.Build(t.Context(), "./cmd/extender")
	e.Must(err)
	c.tools = t.TempDir()
	for _, tool := range []string{"etcd", "kube-apiserver", "kube-controller-manager", "kube-scheduler", "kubectl", "kwok", "helm"} {
		e.Must(os.Symlink(e.Sandbox.Tool(tool), filepath.Join(c.tools, tool)))
	}
	return c
}

func (c sandboxCommand) command(t *testing.T, output *bytes.Buffer, args ...string) *exec.Cmd {
	t.Helper()
	home := t.TempDir()
	t.Cleanup(func() {
		if entries, err := os.ReadDir(home); err != nil || len(entries) > 0 {
			t.Errorf("the user's home now holds %v (%v)", entries, err)
		}
	})
	cmd := exec.CommandContext(t.Context(), c.binary, args...)
	cmd.Env = append(os.Environ(), "SPLITTABLE_TOOLS="+c.tools, "SPLITTABLE_EXTENDER="+c.extender,
		"HOME="+home, "XDG_CACHE_HOME="+home, "HELM_CONFIG_HOME="+home, "KUBECONFIG="+filepath.Join(home, "config"))
	cmd.Stdout, cmd.Stderr = output, output
	return cmd
}

// processes lists the live processes that mention a text or are in a process group, as "GROUP STATE COMMAND".
func processes(t *testing.T, text, group string) []string {
	t.Helper()
	listing, err := exec.CommandContext(t.Context(), hosttool.Find(t, "ps"), "-A", "-ww", "-o", "pgid=,stat=,args=").Output()
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc(strings.Split(string(listing), "\n"), func(line string) bool {
		fields := strings.Fields(line)
		return len(fields) < 3 || strings.HasPrefix(fields[1], "Z") || (fields[0] != group && !strings.Contains(line, text))
	})
}

func TestSandboxCommand(t *testing.T) {
	t.Parallel()
	shared := harness.New(t)
	sandbox := newSandboxCommand(t, shared)
	assertGone := func(t *testing.T, dir, group string) {
		t.Helper()
		shared.Sub(t).Eventually("the sandbox to leave only logs", func() error {
			files, err := filepath.Glob(filepath.Join(dir, "*"))
			if left := processes(t, dir, group); err != nil || len(left) > 0 || len(files) != 1 {
				return fmt.Errorf("it left processes %q and files %q", left, files)
			}
			return nil
		})
	}

	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		t.Run("leaves nothing when "+signal.String(), func(t *testing.T) {
			hosttool.Find(t, "ps")
			e, dir := shared.Sub(t), t.TempDir()
			var output bytes.Buffer
			cmd := sandbox.command(t, &output, "up", "--dir", dir, "--set", "replicaCount=1")
			e.Must(cmd.Start())
			e.Eventually("the kubeconfig", func() error {
				_, err := os.Stat(filepath.Join(dir, "kubeconfig"))
				return err
			})
			group := strings.Fields(processes(t, "--data-dir="+dir, "")[0])[0]
			if members := processes(t, "--data-dir="+dir, group); !strings.Contains(strings.Join(members, "\n"), sandbox.extender) {
				t.Errorf("the kubeconfig appeared before the controller: %q", members)
			}
			if err := sandbox.command(t, &bytes.Buffer{}, "up", "--dir", dir).Run(); err == nil {
				t.Error("a second sandbox took the same folder")
			}
			e.Must(cmd.Process.Signal(signal))
			if err := cmd.Wait(); signal == syscall.SIGINT && err != nil {
				t.Errorf("Ctrl-C gave %v:\n%s", err, &output)
			}
			assertGone(t, dir, group)
		})
	}

	t.Run("leaves nothing when it fails", func(t *testing.T) {
		dir := t.TempDir()
		var output bytes.Buffer
		err := sandbox.command(t, &output, "up", "--dir", dir, "--set", "extraArgs={--no-such-flag}").Run()
		if err == nil || !strings.Contains(output.String(), "no-such-flag") {
			t.Errorf("got %v, want a failure that names the flag:\n%s", err, &output)
		}
		assertGone(t, dir, "")
	})

	t.Run("demo", func(t *testing.T) {
		var output bytes.Buffer
		if err := sandbox.command(t, &output, "demo").Run(); err != nil {
			t.Fatalf("%v:\n%s", err, &output)
		}
		for _, want := range []string{`render +render-0-\d+ +node-\d+ +\d+ +\[0, \d+\) +Running`, `worst +4 +7\n`, `at least \d shards`} {
			if !regexp.MustCompile(want).Match(output.Bytes()) {
				t.Errorf("the output lacks %q:\n%s", want, &output)
			}
		}
	})
}
