package nodes

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"splittable.dev/splittable/hack/realnodes"
	"splittable.dev/splittable/test/harness"
)

// sysctlsAtStart is read before any cluster runs.
var sysctlsAtStart map[string]string

// readSysctls reads the host's values of the settings that a kubelet or a CNI plugin would change.
func readSysctls() map[string]string {
	values := map[string]string{}
	for _, name := range []string{
		"vm/overcommit_memory", "vm/panic_on_oom", "kernel/panic", "kernel/panic_on_oops", "kernel/hostname",
		"kernel/keys/root_maxkeys", "kernel/keys/root_maxbytes", "net/ipv4/ip_forward",
	} {
		value, err := os.ReadFile("/proc/sys/" + name)
		values[name] = fmt.Sprint(string(value), err)
	}
	return values
}

// This reads the links and routes, and sends nothing.
func TestClusterHasNoRouteOut(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	router := e.Sandbox.Real.Network.Router
	namespaces := map[string]*realnodes.Namespace{"the router": router}
	for _, node := range e.Sandbox.Real.Nodes {
		namespaces[node.Name] = node.Namespace
	}
	for name, namespace := range namespaces {
		routes, err := namespace.IP("route show")
		e.Must(err)
		if routes == "" {
			t.Errorf("%s has no routes", name)
		}
		for route := range strings.Lines(routes) {
			destination, err := netip.ParsePrefix(strings.Fields(route)[0])
			if err != nil || destination.Bits() < 16 || !destination.Addr().IsPrivate() {
				t.Errorf("%s has the route %s", name, route)
			}
		}
	}
	links, err := router.IP("link show")
	e.Must(err)
	// Besides its loopback and its bridge, the router has one link to each node.
	if count := strings.Count(links, " mtu "); count != 2+len(e.Sandbox.Real.Nodes) {
		t.Errorf("the router has %d links:\n%s", count, links)
	}
}

// This runs the program behind `make sandbox REAL=1`.
func TestKilledClusterLeavesNothing(t *testing.T) {
	t.Parallel()
	e, dir := harness.Real(t), t.TempDir()
	cmd := startByHand(t, e, dir)

	cgroupName := realnodes.CgroupName(cmd.Process.Pid)
	// Every process of a node is in its cgroups, and the control plane's processes name the folder.
	processes := func() map[string]string {
		found := map[string]string{}
		entries, err := os.ReadDir("/proc")
		e.Must(err)
		for _, entry := range entries {
			pid := entry.Name()
			command := readProc(pid, "cmdline") // It is empty once the process has exited.
			if command != "" && (strings.Contains(command, dir) || strings.Contains(readProc(pid, "cgroup"), cgroupName+"/")) {
				found[pid], _, _ = strings.Cut(command, "\x00")
			}
		}
		return found
	}
	running := processes()
	for _, program := range []string{"/extender", "containerd", e.Sandbox.Tool("kubelet"), e.Sandbox.Tool("etcd")} {
		if !slices.Contains(slices.Collect(maps.Values(running)), program) {
			t.Fatalf("%s is not among the cluster's processes: %q", program, running)
		}
	}
	for pid, program := range running {
		if score := readProc(pid, "oom_score_adj"); strings.HasPrefix(score, "-") && !strings.HasPrefix(readProc("self", "oom_score_adj"), "-") {
			t.Errorf("%s is protected from the OOM killer, with the adjustment %s", program, score)
		}
	}
	if mounts := readProc("self", "mountinfo"); strings.Contains(mounts, dir) {
		t.Errorf("the host sees the cluster's mounts:\n%s", mounts)
	}
	if len(findCgroups(cgroupName)) == 0 {
		t.Fatalf("found no cgroup named %s", cgroupName)
	}

	e.Must(cmd.Process.Kill())
	e.Eventually("the cluster to leave only its logs", func() error {
		files, err := filepath.Glob(filepath.Join(dir, "*"))
		e.Must(err)
		if left, cgroups := processes(), findCgroups(cgroupName); len(left) > 0 || len(cgroups) > 0 || len(files) != 1 {
			return fmt.Errorf("it left the processes %q, the cgroups %q and the files %q", left, cgroups, files)
		}
		return nil
	})
	if diff := cmp.Diff(sysctlsAtStart, readSysctls()); diff != "" {
		t.Errorf("the host's sysctls changed (-before +after):\n%s", diff)
	}
}

// startByHand starts a second cluster in dir, and waits until it is ready.
func startByHand(t *testing.T, e *harness.Env, dir string) *exec.Cmd {
	t.Helper()
	binary, err := e.Sandbox.Build(t.Context(), "./hack/sandbox/cmd/sandbox")
	e.Must(err)
	var output bytes.Buffer
	cmd := exec.CommandContext(t.Context(), binary, "up", "--real", "--dir", dir, "--set", "replicaCount=1")
	cmd.Stdout, cmd.Stderr = &output, &output
	e.Must(cmd.Start())
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	// The command has time limits of its own, and exits when it passes one.
	for tick := time.Tick(time.Second); ; {
		select {
		case err := <-exited:
			t.Fatalf("the sandbox exited with %v:\n%s", err, &output)
		case <-tick:
			if _, err := os.Stat(filepath.Join(dir, "kubeconfig")); err == nil {
				return cmd
			}
		}
	}
}

func findCgroups(name string) (dirs []string) {
	// Other cgroups come and go during the walk, so errors are ignored.
	_ = filepath.WalkDir(realnodes.CgroupRoot, func(path string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.Name() == name {
			dirs = append(dirs, path)
		}
		return nil
	})
	return dirs
}

// readProc reads a file of a process, or returns nothing if the process is gone.
func readProc(pid, name string) string {
	content, _ := os.ReadFile(filepath.Join("/proc", pid, name))
	return string(content)
}
