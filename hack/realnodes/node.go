package realnodes

import (
	"encoding/json"
	"os"
	"path/filepath"
)

const (
	// MemoryMiB is the memory that each node reports, and so the most that its pods can use together.
	MemoryMiB = 4096
	// DiskMiB is the size of the file system that has a node's emptyDir volumes and logs.
	DiskMiB = 512
	// SharedDir is the same folder on every node, so a hostPath volume in it can serve as ReadWriteMany.
	SharedDir = "/var/lib/shared"
)

// Node describes a node to cmd/node, which runs it.
type Node struct {
	Name string
	// CPUs is the number that the node reports. All nodes share the host's.
	CPUs int
	// Taint is written as for kubectl taint. It may be empty.
	Taint string
	// Images are archives to import before the kubelet starts. The node can pull nothing.
	Images []string
	// Paths on the host. Dir is for this node alone, and Shared appears at SharedDir.
	Kubelet, Kubeconfig, Dir, Shared string

	// Command sets the rest.
	IP, PodRange, CNIDir, DNSIP string
	Cgroups                     []Cgroup
}

// StaticPodDir is where a node's kubelet looks for static pods, given the path of the shared folder.
func StaticPodDir(shared, node string) string { return filepath.Join(shared, "static-pods", node) }

// Command returns the command line that runs a node, given the path of cmd/node's binary.
// Killing the command ends everything on the node.
func Command(program string, node Node, link *Link, cgroups *Cgroups) (argv []string, err error) {
	node.IP, node.PodRange, node.CNIDir, node.DNSIP = link.ip(), link.podRange(), cniDir, DNSIP
	if node.Cgroups, err = cgroups.add(node.Name); err != nil {
		return nil, err
	}
	for _, dir := range []string{node.Dir, StaticPodDir(node.Shared, node.Name)} {
		if err := os.MkdirAll(dir, 0o750); err != nil {
			return nil, err
		}
	}
	description, err := json.Marshal(node)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(node.Dir, "node.json")
	argv = link.Namespace.Command("unshare", "--mount", "--uts", "--ipc", "--pid", "--kill-child", program, path)
	return argv, os.WriteFile(path, description, 0o600)
}
