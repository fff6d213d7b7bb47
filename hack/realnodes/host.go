// Package realnodes makes Kubernetes nodes out of Linux namespaces. Each has a real kubelet and a
// containerd of its own. The sandbox joins them to its control plane.
//
// No namespace has a name and no mount is visible from the host, so the kernel removes both when the
// processes end. Only cgroups need removing, and a separate process does that.
package realnodes

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
)

const cniDir = "/usr/lib/cni"

// requirements maps each program that the nodes need to the Debian package that has it.
var requirements = map[string]string{
	"buildah": "buildah", "busybox": "busybox-static", "containerd": "containerd", "ctr": "containerd",
	"ip": "iproute2", "mmdebstrap": "mmdebstrap", "nsenter": "util-linux", "runc": "runc", "unshare": "util-linux",
	cniDir + "/bridge": "containernetworking-plugins",
}

// CheckHost returns an error that says what this machine lacks, if it cannot run real nodes.
func CheckHost() error {
	if runtime.GOOS != "linux" {
		return fmt.Errorf("real nodes need Linux, and this is %s", runtime.GOOS)
	}
	if os.Geteuid() != 0 {
		return errors.New(`real nodes need root, to make namespaces and cgroups: run make under sudo env "PATH=$PATH"`)
	}
	var missing []string
	for program, debianPackage := range requirements {
		if _, err := exec.LookPath(program); err != nil {
			missing = append(missing, debianPackage)
		}
	}
	if len(missing) > 0 {
		slices.Sort(missing)
		return fmt.Errorf("real nodes need more programs. On Debian or Ubuntu: apt-get install %s",
			strings.Join(slices.Compact(missing), " "))
	}
	return nil
}
