//go:build linux

package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"splittable.dev/splittable/hack/realnodes"
)

// daemonCgroup is for this process, containerd and the kubelet. It gets the largest CPU weight: nodes
// report more CPUs than the host has, so busy pods would otherwise leave the kubelet almost no time.
const daemonCgroup = "daemons"

// joinCgroups moves into the node's cgroups, and makes them the root of all that the node can see.
func joinCgroups(node realnodes.Node) error {
	for _, cgroup := range node.Cgroups {
		if err := join(cgroup.Dir); err != nil {
			return err
		}
	}
	return unix.Unshare(unix.CLONE_NEWCGROUP)
}

func mountCgroups(node realnodes.Node) error {
	if node.Cgroups[0].Controllers == "" {
		return mountV2()
	}
	if err := mount("tmpfs", realnodes.CgroupRoot, "mode=755"); err != nil {
		return err
	}
	for _, cgroup := range node.Cgroups {
		if err := mountV1(cgroup); err != nil {
			return err
		}
	}
	return nil
}

func mountV1(cgroup realnodes.Cgroup) error {
	name, named := strings.CutPrefix(cgroup.Controllers, "name=")
	dir, options := filepath.Join(realnodes.CgroupRoot, name), cgroup.Controllers
	if named {
		options = "none," + options
	}
	if err := os.Mkdir(dir, 0o750); err != nil {
		return err
	}
	if err := mount("cgroup", dir, options); err != nil {
		return err
	}
	// Controllers that share a hierarchy, as in "cpu,cpuacct", are also looked up by their own names.
	if controllers := strings.Split(name, ","); len(controllers) > 1 {
		for _, controller := range controllers {
			if err := os.Symlink(name, filepath.Join(realnodes.CgroupRoot, controller)); err != nil {
				return err
			}
		}
	}
	daemons := filepath.Join(dir, daemonCgroup)
	switch {
	case cgroup.HasController("cpu"):
		return errors.Join(join(daemons), writeFile(daemons+"/cpu.shares", "262144"))
	case cgroup.HasController("memory"): // The kubelet expects its cpu and memory cgroups to have the same path.
		return join(daemons)
	}
	return nil
}

func mountV2() error {
	daemons := filepath.Join(realnodes.CgroupRoot, daemonCgroup)
	return inOrder(
		func() error { return mount("cgroup2", realnodes.CgroupRoot, "") },
		// A cgroup can give controllers to its children only while it has no process of its own.
		func() error { return join(daemons) },
		func() error { return realnodes.EnableControllers(realnodes.CgroupRoot) },
		func() error { return writeFile(daemons+"/cpu.weight", "10000") },
	)
}

// join moves this process to a cgroup, which it makes if need be.
func join(dir string) error { return writeFile(filepath.Join(dir, "cgroup.procs"), "0") }
