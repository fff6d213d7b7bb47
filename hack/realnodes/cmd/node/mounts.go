//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"splittable.dev/splittable/hack/realnodes"
)

// kubeletSysctls are machine-wide settings that the kubelet sets to these values, or insists on.
var kubeletSysctls = map[string]string{
	"vm/overcommit_memory": "1", "vm/panic_on_oom": "0", "kernel/panic": "10", "kernel/panic_on_oops": "1",
	"kernel/keys/root_maxkeys": "1000000", "kernel/keys/root_maxbytes": "25000000",
}

// mountFileSystems makes the host's files read-only, and gives the node its own places to write.
func mountFileSystems(node realnodes.Node) error {
	imageStore := filepath.Join(node.Dir, "containerd")
	return inOrder(
		func() error { return os.MkdirAll(imageStore, 0o700) },
		func() error { return setReadOnly("/", true) },
		func() error { return mount("proc", "/proc", "") },
		func() error { return mount("sysfs", "/sys", "") },
		func() error { return setReadOnly("/sys", true) },
		func() error { return mount("tmpfs", "/run", "mode=755") },
		func() error { return mount("tmpfs", "/var/lib", fmt.Sprintf("mode=755,size=%dm", realnodes.DiskMiB)) },
		func() error { return os.Mkdir("/var/lib/log", 0o750) },
		func() error { return bindWritable("/var/lib/log", "/var/log") },
		// With images on another file system, disk pressure does not make the kubelet delete them.
		func() error { return bindWritable(imageStore, "/var/lib/containerd") },
		func() error { return bindWritable(node.Shared, realnodes.SharedDir) },
		func() error { return replaceResolver(node.DNSIP) },
		// The kubelet needs shared mounts. unshare has already cut propagation to and from the host.
		func() error { return unix.Mount("", "/", "", unix.MS_REC|unix.MS_SHARED, "") },
	)
}

// replaceResolver makes containerd ask the cluster's DNS for a registry's address, and not the host's.
func replaceResolver(address string) error {
	const path = "/etc/resolv.conf"
	content := "nameserver " + address + "\n"
	// With systemd-resolved, the file is a link into /run, which is now empty.
	if target, err := os.Readlink(path); err == nil && strings.Contains(target, "/run/") {
		return writeFile(filepath.Join("/", target), content)
	}
	return replaceFile(path, content)
}

// reportSize changes the files from which the kubelet learns the node's CPUs and memory, so that
// nodes have the same sizes on every host.
func reportSize(node realnodes.Node) error {
	const system = "/sys/devices/system"
	if err := mount("tmpfs", system, "mode=755"); err != nil {
		return err
	}
	for cpu := range node.CPUs {
		if err := os.MkdirAll(fmt.Sprintf("%s/cpu/cpu%d", system, cpu), 0o750); err != nil {
			return err
		}
	}
	memory := fmt.Sprintf("MemTotal: %d kB\nSwapTotal: 0 kB\n", realnodes.MemoryMiB*1024)
	return errors.Join(
		writeFile(system+"/cpu/online", fmt.Sprintf("0-%d\n", node.CPUs-1)),
		replaceFile("/proc/meminfo", memory),
	)
}

// protectSysctls shows the kubelet the values that it wants, and lets the node change only the
// sysctls of its own network namespace.
func protectSysctls(realnodes.Node) error {
	err := inOrder(
		func() error { return bindWritable("/proc/sys", "/proc/sys") },
		func() error { return setReadOnly("/proc/sys", true) },
		func() error { return bindWritable("/proc/sys/net", "/proc/sys/net") },
	)
	for name, value := range kubeletSysctls {
		err = errors.Join(err, replaceFile("/proc/sys/"+name, value+"\n"))
	}
	return err
}

func mount(fileSystem, target, options string) error {
	if err := unix.Mount(fileSystem, target, fileSystem, 0, options); err != nil {
		return fmt.Errorf("mounting %s on %s: %w", fileSystem, target, err)
	}
	return nil
}

func bind(source, target string) error {
	if err := unix.Mount(source, target, "", unix.MS_BIND, ""); err != nil {
		return fmt.Errorf("mounting %s on %s: %w", source, target, err)
	}
	return nil
}

func bindWritable(source, target string) error {
	return inOrder(
		func() error { return os.MkdirAll(target, 0o750) },
		func() error { return bind(source, target) },
		func() error { return setReadOnly(target, false) },
	)
}

// setReadOnly changes a mount and all those below it, in this mount namespace only.
func setReadOnly(target string, readOnly bool) error {
	change := &unix.MountAttr{Attr_clr: unix.MOUNT_ATTR_RDONLY}
	if readOnly {
		change = &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY}
	}
	if err := unix.MountSetattr(unix.AT_FDCWD, target, unix.AT_RECURSIVE, change); err != nil {
		return fmt.Errorf("changing the mount at %s, which needs Linux 5.12: %w", target, err)
	}
	return nil
}

// replaceFile mounts a file with the given content over another.
func replaceFile(path, content string) error {
	replacement := filepath.Join("/run/replaced", path)
	if err := writeFile(replacement, content); err != nil {
		return err
	}
	return bind(replacement, path)
}

func writeFile(path, content string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(content), 0o600)
}

// inOrder stops at the first error, since a step may be safe only after those before it.
func inOrder(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
