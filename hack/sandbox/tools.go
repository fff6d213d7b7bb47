package sandbox

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Root finds the checkout that holds the working directory.
func Root() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "hack", "tool")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("the working directory is not inside a checkout of Splittable")
}

func (s *Sandbox) findTools(ctx context.Context) error {
	names := []string{"etcd", "kube-apiserver", "kube-controller-manager", "kube-scheduler", "kubectl", "helm"}
	if s.Real == nil {
		names = append(names, "kwok")
	} else {
		names = append(names, "kubelet", "coredns")
	}
	cmd := exec.CommandContext(ctx, filepath.Join(s.Root, "hack", "tool"), names...)
	cmd.Stderr = s.options.Progress
	output, err := s.output(cmd)
	if err != nil {
		return err
	}
	s.tools = map[string]string{}
	for i, path := range strings.SplitN(strings.TrimSpace(output), "\n", len(names)) {
		s.tools[names[i]] = path
	}
	return nil
}

// extenderBinary returns the binary that stands in for an image of the controller. Unless the
// options name one, it builds the checkout on first use.
func (s *Sandbox) extenderBinary(ctx context.Context, image string) (path string, err error) {
	if binary, ok := s.options.Images[image]; ok {
		return binary, nil
	}
	if s.release.binary == "" {
		s.release.binary = cmp.Or(s.options.Extender, os.Getenv("SPLITTABLE_EXTENDER"))
	}
	if s.release.binary == "" {
		s.progress("building the controller")
		s.release.binary, err = s.Build(ctx, "./cmd/extender")
	}
	return s.release.binary, err
}

// Build compiles a main package of the checkout, such as ./cmd/kubectl-split,
// and returns the path of a copy that lasts as long as the sandbox.
func (s *Sandbox) Build(ctx context.Context, pkg string, flags ...string) (string, error) {
	// Go skips linking when the output file is up to date, so all sandboxes build to the same path.
	variant := fmt.Sprintf("%.6x", sha256.Sum256([]byte(strings.Join(flags, "\x00"))))
	shared := filepath.Join(s.Root, "bin", "sandbox", variant, filepath.Base(pkg))
	unlock, err := lockDir(filepath.Dir(shared), true)
	if err != nil {
		return "", err
	}
	defer unlock()

	args := slices.Concat([]string{"build", "-buildvcs=false", "-o", shared}, flags, []string{pkg})
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = s.Root
	if !slices.Contains(flags, "-race") {
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	}
	if _, err := s.output(cmd); err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(s.stateDir, "build-")
	if err != nil {
		return "", err
	}
	// cp makes the copy. If this process had the file open for writing while another goroutine forked,
	// running the copy could fail with "text file busy".
	_, err = s.output(exec.CommandContext(ctx, "cp", shared, dir))
	return filepath.Join(dir, filepath.Base(pkg)), err
}

// Helm runs helm as the administrator, in the release's namespace, and returns its output.
func (s *Sandbox) Helm(ctx context.Context, args ...string) (string, error) {
	return s.runClient(ctx, "helm", append([]string{"--namespace", Namespace}, args...))
}

// Kubectl runs kubectl as the administrator, in the checkout's root, and returns its output.
func (s *Sandbox) Kubectl(ctx context.Context, args ...string) (string, error) {
	return s.runClient(ctx, "kubectl", args)
}

// Tool returns the path of kubectl, helm, kwok or a control plane binary.
func (s *Sandbox) Tool(name string) string { return s.tools[name] }

func (s *Sandbox) runClient(ctx context.Context, tool string, args []string) (string, error) {
	cmd := exec.CommandContext(ctx, s.tools[tool], args...)
	cmd.Dir, cmd.Env = s.Root, append(s.environment(), "KUBECONFIG="+s.adminKubeconfig())
	return s.output(cmd)
}

// output runs cmd to its end. An error includes what it printed to standard error.
func (s *Sandbox) output(cmd *exec.Cmd) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, io.MultiWriter(&stderr, cmp.Or(cmd.Stderr, io.Discard))
	cmd.WaitDelay = time.Second // After a cancellation, its children may hold the pipes open.
	if err := s.group.run(cmd); err != nil {
		program, args := filepath.Base(cmd.Path), strings.Join(cmd.Args[1:], " ")
		return stdout.String(), fmt.Errorf("%s %s: %w\n%s", program, args, err, &stderr)
	}
	return stdout.String(), nil
}
