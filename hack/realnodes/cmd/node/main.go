//go:build linux

// Command node is process 1 of a real node. It prepares the node's mounts and cgroups, and runs
// containerd and the kubelet. When it exits, the kernel kills every other process of the node.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"

	"splittable.dev/splittable/hack/realnodes"
)

// A new cgroup namespace applies only to the thread that made it, and to that thread's children.
func init() { runtime.LockOSThread() }

func main() {
	// In the host's namespaces, the mounts below would hide the host's own files.
	if os.Getpid() != 1 || len(os.Args) != 2 {
		log.Fatal("This program is started by the sandbox, in new namespaces. Use: make sandbox REAL=1")
	}
	log.Fatal(run(os.Args[1]))
}

func run(descriptionPath string) error {
	description, err := os.ReadFile(descriptionPath)
	if err != nil {
		return err
	}
	var node realnodes.Node
	if err := json.Unmarshal(description, &node); err != nil {
		return err
	}
	for _, step := range []func(realnodes.Node) error{
		joinCgroups, mountFileSystems, reportSize, protectSysctls, mountCgroups, writeConfiguration, runDaemons,
	} {
		if err := step(node); err != nil {
			return err
		}
	}
	return nil
}

func runDaemons(node realnodes.Node) error {
	if err := errors.Join(unix.Sethostname([]byte(node.Name)), os.Setenv("TMPDIR", "/run")); err != nil {
		return err
	}
	containerd := command("containerd", "--config", configDir+"/containerd.toml")
	if err := containerd.Start(); err != nil {
		return err
	}
	if err := importImages(node.Images); err != nil {
		return err
	}
	kubelet := command(node.Kubelet,
		"--config", configDir+"/kubelet.yaml", "--kubeconfig", node.Kubeconfig, "--node-ip", node.IP)
	if node.Taint != "" {
		kubelet.Args = append(kubelet.Args, "--register-with-taints", node.Taint)
	}
	if err := kubelet.Start(); err != nil {
		return err
	}
	return reapUntilExit(map[int]string{containerd.Process.Pid: "containerd", kubelet.Process.Pid: "the kubelet"})
}

func importImages(archives []string) error {
	// ctr fails at once if containerd has not made its socket yet.
	const waitForSocket = `for _ in $(seq 600); do [ -S "$0" ] && exit; sleep 0.1; done; exit 1`
	if err := command("sh", "-c", waitForSocket, containerdSocket).Run(); err != nil {
		return fmt.Errorf("waiting for containerd: %w", err)
	}
	for _, archive := range archives {
		ctr := command("ctr", "--address", containerdSocket, "--connect-timeout", "1m", "--namespace", "k8s.io",
			"images", "import", archive)
		if err := ctr.Run(); err != nil {
			return fmt.Errorf("importing %s: %w", archive, err)
		}
	}
	return nil
}

// reapUntilExit collects orphaned processes, as process 1 must, until one of the daemons exits.
func reapUntilExit(daemons map[int]string) error {
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(-1, &status, 0, nil)
		if err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
		if name, ok := daemons[pid]; ok {
			return fmt.Errorf("%s exited with status %d", name, status.ExitStatus())
		}
	}
}

func command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	return cmd
}
