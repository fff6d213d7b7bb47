package sandbox

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"syscall"
)

// reaperScript waits for its standard input to close, which happens however this process ends.
// It then kills the process group and removes the given paths.
const reaperScript = `read -r _; kill -s KILL -- "-$1"; shift; rm -rf -- "$@" || { sleep 1; rm -rf -- "$@"; }`

var errStopped = errors.New("the sandbox has stopped")

// processGroup holds a sandbox's processes, so that none outlives this one.
// A parent-death signal would be simpler, but macOS has none.
type processGroup struct {
	// anchor keeps the group's ID valid while it has no other member.
	anchor, reaper *exec.Cmd
	lifeline       *os.File

	mu      sync.Mutex
	closed  bool
	members sync.WaitGroup
}

// newProcessGroup makes a group whose end also removes the given paths.
func newProcessGroup(disposable []string) (*processGroup, error) {
	input, lifeline, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer func() { _ = input.Close() }()
	// The anchor and the reaper each lead a process group, so the terminal's Ctrl-C does not reach them.
	launch := func(name string, args ...string) (*exec.Cmd, error) {
		cmd := exec.Command(name, args...)
		cmd.Stdin, cmd.SysProcAttr = input, &syscall.SysProcAttr{Setpgid: true}
		return cmd, cmd.Start()
	}
	g := &processGroup{lifeline: lifeline}
	if g.anchor, err = launch("cat"); err != nil {
		return nil, errors.Join(err, lifeline.Close())
	}
	args := append([]string{"-c", reaperScript, "sandbox-reaper", strconv.Itoa(g.anchor.Process.Pid)}, disposable...)
	if g.reaper, err = launch("sh", args...); err != nil {
		return nil, errors.Join(err, lifeline.Close(), g.anchor.Wait())
	}
	return g, nil
}

// start runs cmd in the group. The caller must call wait.
func (g *processGroup) start(cmd *exec.Cmd) (wait func() error, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed {
		return nil, errStopped
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: g.anchor.Process.Pid}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	g.members.Add(1)
	return func() error {
		defer g.members.Done()
		return cmd.Wait()
	}, nil
}

func (g *processGroup) run(cmd *exec.Cmd) error {
	wait, err := g.start(cmd)
	if err != nil {
		return err
	}
	return wait()
}

func (g *processGroup) close() {
	g.mu.Lock()
	g.closed = true
	g.mu.Unlock()
	_ = syscall.Kill(-g.anchor.Process.Pid, syscall.SIGKILL)
	g.members.Wait()
	_ = g.lifeline.Close()
	_ = g.reaper.Wait()
	_ = g.anchor.Wait()
}

// lockDir creates a folder and locks it against other processes.
func lockDir(dir string, wait bool) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	file, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	how := syscall.LOCK_EX
	if !wait {
		how |= syscall.LOCK_NB
	}
	if err := syscall.Flock(int(file.Fd()), how); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() { _ = file.Close() }, nil
}
