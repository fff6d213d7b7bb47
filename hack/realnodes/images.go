package realnodes

import (
	"context"
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// The nodes can pull nothing, so images are made here, from local files, under the names that manifests use.
const (
	// PauseImage is the image of each pod's sandbox container.
	PauseImage = "localhost/pause:1"
	// ControllerRepository names the image that hack/check-image builds from the Dockerfile.
	ControllerRepository = "localhost/splittable"
	// ControllerTag is that image's tag.
	ControllerTag = "0.0.0-check"
)

var (
	busyboxNames = []string{"docker.io/library/busybox:1.37", "docker.io/library/busybox:latest"}
	debianNames  = []string{"docker.io/library/debian:bookworm-slim", "docker.io/library/python:3.13-slim"}
	// debianRecipe has the arguments of mmdebstrap. The image has what the examples install as they start,
	// and no package sources, so their apt-get commands succeed without a network.
	debianRecipe = []string{
		"--quiet", "--variant=apt", "--format=tar", "--include=python3,openmpi-bin,python3-mpi4py,openssh-server",
		"--dpkgopt=path-exclude=/usr/share/doc/*", "--dpkgopt=path-exclude=/usr/share/locale/*",
		`--customize-hook=: >"$1/etc/apt/sources.list"`, "bookworm",
	}
)

// Images makes image archives. Each method returns the paths of what it made.
type Images struct {
	// Dir receives the archives that are not cached, and temporary files.
	Dir string
	// Run runs a command to its end, and returns its output.
	Run func(*exec.Cmd) (string, error)
}

// Busybox makes the busybox and pause images from the host's busybox.
func (m Images) Busybox(ctx context.Context) ([]string, error) {
	program, err := exec.LookPath("busybox")
	if err != nil {
		return nil, err
	}
	if err := checkStatic(program); err != nil {
		return nil, err
	}
	applets, err := m.Run(exec.CommandContext(ctx, program, "--list"))
	if err != nil {
		return nil, err
	}
	var paths []string
	for name, made := range map[string]image{
		"busybox.tar": {names: busyboxNames},
		"pause.tar":   {names: []string{PauseImage}, entrypoint: []string{"sleep", "inf"}},
	} {
		if made.layer, err = programLayer(program, "busybox", strings.Fields(applets)...); err != nil {
			return nil, err
		}
		path := filepath.Join(m.Dir, name)
		if err := made.save(path); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

func checkStatic(program string) error {
	file, err := elf.Open(program)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if slices.ContainsFunc(file.Progs, func(segment *elf.Prog) bool { return segment.Type == elf.PT_INTERP }) {
		return fmt.Errorf("%s needs shared libraries. On Debian or Ubuntu: apt-get install busybox-static", program)
	}
	return nil
}

// Scheduler makes the image that the chart's bundled scheduler names, from a kube-scheduler binary.
func (m Images) Scheduler(program, version string) (string, error) {
	layer, err := programLayer(program, "kube-scheduler")
	if err != nil {
		return "", err
	}
	path := filepath.Join(m.Dir, "kube-scheduler.tar")
	return path, image{names: []string{"registry.k8s.io/kube-scheduler:" + version}, layer: layer}.save(path)
}

// Controller builds the Dockerfile of a checkout.
func (m Images) Controller(ctx context.Context, root string) (string, error) {
	path := filepath.Join(m.Dir, "controller.tar")
	return path, m.runIsolated(ctx, filepath.Join(root, "hack", "check-image"), path)
}

// Debian returns the image that the examples run in, with Python, Open MPI and sshd. It is made from
// Debian's packages on first use and kept in cacheDir, which no other process may be writing to.
func (m Images) Debian(ctx context.Context, cacheDir string) (string, error) {
	recipe := sha256.Sum256(fmt.Append(nil, debianNames, debianRecipe))
	path := filepath.Join(cacheDir, fmt.Sprintf("debian-%.6x.tar", recipe))
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	rootfs := filepath.Join(m.Dir, "debian-rootfs.tar")
	if err := m.runIsolated(ctx, slices.Concat([]string{"mmdebstrap"}, debianRecipe, []string{rootfs})...); err != nil {
		return "", err
	}
	layer, err := os.Open(rootfs)
	if err != nil {
		return "", err
	}
	defer func() { _ = layer.Close() }()
	return path, image{names: debianNames, layer: layer}.save(path)
}

// runIsolated runs a build tool so that, if it is killed, it leaves no process, no mount, and no file outside Dir.
func (m Images) runIsolated(ctx context.Context, argv ...string) error {
	cmd := exec.CommandContext(ctx, "unshare", append([]string{"--pid", "--mount-proc", "--kill-child"}, argv...)...)
	cmd.Env = append(os.Environ(), "TMPDIR="+m.Dir)
	_, err := m.Run(cmd)
	return err
}
