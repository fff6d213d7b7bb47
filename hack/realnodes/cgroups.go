package realnodes

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// CgroupRoot is where the cgroup hierarchies are mounted, on the host and on a node.
const CgroupRoot = "/sys/fs/cgroup"

// removeScript waits for its standard input to close, which happens however this process ends. It then
// removes the given cgroups, trying for a minute while their processes exit. A process that runc had
// frozen cannot exit until it is thawed.
const removeScript = `read -r _
for _ in $(seq 300); do
	left=
	for cgroup; do
		[ -d "$cgroup" ] || continue
		find "$cgroup" -name freezer.state | while read -r state; do echo THAWED >"$state"; done
		find "$cgroup" -depth -type d -delete || left=yes
	done
	[ -n "$left" ] || exit 0
	sleep 0.2
done
exit 1`

// Cgroup is a cgroup in one hierarchy.
type Cgroup struct {
	// Controllers names a cgroup v1 hierarchy, as in "cpu,cpuacct" or "name=systemd". It is empty for cgroup v2.
	Controllers string
	// Dir is its path on the host.
	Dir string
}

// Cgroups are the parents of all the nodes' cgroups, one in each hierarchy.
type Cgroups struct {
	parents  []Cgroup
	remover  *exec.Cmd
	lifeline *os.File
}

// CgroupName is the name of the cgroups that a process makes for its nodes.
func CgroupName(pid int) string { return fmt.Sprintf("splittable-nodes-%d", pid) }

// NewCgroups makes the parent cgroups, and arranges for their removal even if this process is killed.
func NewCgroups() (*Cgroups, error) {
	membership, err := os.ReadFile("/proc/self/cgroup")
	if err != nil {
		return nil, err
	}
	homes, err := findHomes(CgroupRoot, string(membership))
	if err != nil {
		return nil, err
	}
	c := &Cgroups{parents: childrenOf(homes, CgroupName(os.Getpid()))}
	if err := c.startRemover(); err != nil {
		return nil, err
	}
	for _, parent := range c.parents {
		if err = parent.create(); err == nil && parent.Controllers == "" {
			err = EnableControllers(parent.Dir)
		}
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
	}
	return c, nil
}

// findHomes chooses the cgroups under which to make ours, given the content of /proc/self/cgroup.
func findHomes(root, membership string) ([]Cgroup, error) {
	_, err := os.Stat(filepath.Join(root, "cgroup.controllers"))
	v2 := err == nil
	var homes []Cgroup
	for line := range strings.Lines(membership) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, path, _ := strings.Cut(rest, ":")
		switch {
		case v2 && controllers == "":
			dir, err := nearestWithControllers(root, path)
			return []Cgroup{{Dir: dir}}, err
		case !v2 && controllers != "":
			homes = append(homes, Cgroup{controllers, filepath.Join(root, strings.TrimPrefix(controllers, "name="), path)})
		}
	}
	if len(homes) == 0 {
		return nil, fmt.Errorf("found no cgroup hierarchy at %s", root)
	}
	return homes, nil
}

// nearestWithControllers returns the closest cgroup, from path upwards, that gives its children the
// controllers that a kubelet needs. Under cgroup v2, one that has processes cannot, unless it is the root.
func nearestWithControllers(root, path string) (string, error) {
	needed := []string{"cpu", "memory", "pids"}
	for ; ; path = filepath.Dir(path) {
		dir := filepath.Join(root, path)
		content, err := os.ReadFile(filepath.Join(dir, "cgroup.subtree_control"))
		if err != nil {
			return "", err
		}
		enabled := strings.Fields(string(content))
		if !slices.ContainsFunc(needed, func(name string) bool { return !slices.Contains(enabled, name) }) {
			return dir, nil
		}
		if path == filepath.Dir(path) {
			return "", fmt.Errorf("no cgroup above this process has all of %q in cgroup.subtree_control", needed)
		}
	}
}

// EnableControllers gives a v2 cgroup's children all the controllers that it has.
func EnableControllers(dir string) error {
	available, err := os.ReadFile(filepath.Join(dir, "cgroup.controllers"))
	if err != nil {
		return err
	}
	change := "+" + strings.Join(strings.Fields(string(available)), " +")
	return os.WriteFile(filepath.Join(dir, "cgroup.subtree_control"), []byte(change), 0)
}

func childrenOf(parents []Cgroup, name string) []Cgroup {
	children := slices.Clone(parents)
	for i := range children {
		children[i].Dir = filepath.Join(children[i].Dir, name)
	}
	return children
}

// HasController reports whether this is a v1 cgroup in the hierarchy of a controller.
func (c Cgroup) HasController(name string) bool {
	return slices.Contains(strings.Split(c.Controllers, ","), name)
}

func (c Cgroup) create() error {
	if err := os.Mkdir(c.Dir, 0o750); err != nil {
		return fmt.Errorf("making a cgroup: %w", err)
	}
	if !c.HasController("cpuset") {
		return nil
	}
	// A v1 cpuset starts with no CPUs and no memory, and takes no process until it has both.
	for _, name := range []string{"cpuset.cpus", "cpuset.mems"} {
		value, err := os.ReadFile(filepath.Join(filepath.Dir(c.Dir), name))
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(c.Dir, name), value, 0); err != nil {
			return err
		}
	}
	return nil
}

// add makes a node's cgroup in each hierarchy.
func (c *Cgroups) add(node string) ([]Cgroup, error) {
	children := childrenOf(c.parents, node)
	for _, child := range children {
		if err := child.create(); err != nil {
			return nil, err
		}
	}
	return children, nil
}

func (c *Cgroups) startRemover() error {
	input, lifeline, err := os.Pipe()
	if err != nil {
		return err
	}
	defer func() { _ = input.Close() }()
	args := []string{"-c", removeScript, "cgroup-remover"}
	for _, parent := range c.parents {
		args = append(args, parent.Dir)
	}
	c.remover, c.lifeline = exec.Command("sh", args...), lifeline
	// In a process group of its own, it does not get the terminal's Ctrl-C.
	c.remover.Stdin, c.remover.SysProcAttr = input, &syscall.SysProcAttr{Setpgid: true}
	if err := c.remover.Start(); err != nil {
		return errors.Join(err, lifeline.Close())
	}
	return nil
}

// Close removes the cgroups. The nodes must have been killed.
func (c *Cgroups) Close() error {
	if err := errors.Join(c.lifeline.Close(), c.remover.Wait()); err != nil {
		return fmt.Errorf("removing the cgroups named %s: %w", filepath.Base(c.parents[0].Dir), err)
	}
	return nil
}
