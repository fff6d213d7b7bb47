package sandbox

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

const (
	restartDelay     = 500 * time.Millisecond
	terminationGrace = 30 * time.Second
	readyTimeout     = 3 * time.Minute
	pollInterval     = 100 * time.Millisecond
	crashLoopLength  = 3
)

// Process is a long-running program. Like a container, it is restarted when it
// exits by itself, and stays down after Stop or Kill.
type Process struct {
	Name    string
	LogPath string

	group *processGroup
	argv  []string
	env   []string
	probe func(context.Context) error

	mu       sync.Mutex
	wanted   bool
	current  *os.Process
	exited   chan struct{}
	restarts int
}

func (s *Sandbox) newProcess(name string, argv ...string) *Process {
	if s.Real != nil {
		argv = s.Real.Network.Router.Command(argv...)
	}
	process := &Process{
		Name: name, LogPath: filepath.Join(s.LogDir, name+".log"),
		group: s.group, argv: argv, env: s.environment(),
		probe: func(context.Context) error { return nil },
	}
	// Otherwise the sandbox's end would count as a crash, and a restart would create the log again.
	s.onStop(process.cancelRestarts)
	return process
}

func (p *Process) cancelRestarts() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wanted = false
}

// environment passes on nothing that could lead to the user's cluster or Helm state.
func (s *Sandbox) environment() []string {
	env := []string{"HOME=" + s.statePath("home")}
	for _, name := range []string{"PATH", "TMPDIR", "GOCOVERDIR", "GORACE"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return env
}

// Start runs the program unless it is running. It does not wait for readiness.
func (p *Process) Start() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wanted = true
	return p.launchLocked()
}

func (p *Process) launchLocked() error {
	if p.current != nil || !p.wanted {
		return nil
	}
	cmd, finish, err := p.spawn(context.Background())
	if err != nil {
		return err
	}
	p.current, p.exited = cmd.Process, make(chan struct{})
	go func() {
		_ = finish()
		p.onExit()
	}()
	return nil
}

func (p *Process) spawn(ctx context.Context) (cmd *exec.Cmd, finish func() error, err error) {
	log, err := os.OpenFile(p.LogPath, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = log.Close() }()
	cmd = exec.CommandContext(ctx, p.argv[0], p.argv[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = p.env, log, log
	if finish, err = p.group.start(cmd); err != nil {
		return nil, nil, fmt.Errorf("starting %s: %w", p.Name, err)
	}
	return cmd, finish, nil
}

func (p *Process) onExit() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.current = nil
	close(p.exited)
	if !p.wanted {
		return
	}
	p.restarts++
	time.AfterFunc(restartDelay, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		_ = p.launchLocked() // It ran before, so this is not expected to fail.
	})
}

// Stop sends SIGTERM, and SIGKILL after a pod's grace period. It returns once the program has exited.
func (p *Process) Stop() {
	impatient := time.AfterFunc(terminationGrace, p.Kill)
	defer impatient.Stop()
	p.end(syscall.SIGTERM)
}

// Kill sends SIGKILL and returns once the program has exited.
func (p *Process) Kill() { p.end(syscall.SIGKILL) }

func (p *Process) end(signal syscall.Signal) {
	p.mu.Lock()
	p.wanted = false
	exited := p.exited
	p.mu.Unlock()
	p.signal(signal)
	p.Resume()
	if exited != nil {
		<-exited
	}
}

// Pause sends SIGSTOP.
func (p *Process) Pause() { p.signal(syscall.SIGSTOP) }

// Resume sends SIGCONT.
func (p *Process) Resume() { p.signal(syscall.SIGCONT) }

func (p *Process) signal(signal syscall.Signal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current != nil {
		_ = p.current.Signal(signal) // It may have just exited.
	}
}

// Program is the path of the binary that the process runs.
func (p *Process) Program() string { return p.argv[0] }

// PID is 0 while the program is not running.
func (p *Process) PID() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current == nil {
		return 0
	}
	return p.current.Pid
}

// Restarts counts the times that the program exited without Stop or Kill.
func (p *Process) Restarts() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.restarts
}

// Log returns all that the program has printed, across restarts.
func (p *Process) Log() string {
	content, err := os.ReadFile(p.LogPath)
	if err != nil {
		return err.Error()
	}
	return string(content)
}

// Tail returns the end of the log.
func (p *Process) Tail(lines int) string {
	all := strings.Split(strings.TrimSpace(p.Log()), "\n")
	return strings.Join(all[max(0, len(all)-lines):], "\n")
}

// WaitReady waits for the readiness probe to pass, and gives up on a crash loop.
func (p *Process) WaitReady(ctx context.Context) error {
	before := p.Restarts()
	err := poll(ctx, func(ctx context.Context) (bool, error) {
		if p.Restarts() >= before+crashLoopLength {
			return true, fmt.Errorf("it exited %d times", crashLoopLength)
		}
		err := p.probe(ctx)
		return err == nil, err
	})
	if err != nil {
		return fmt.Errorf("%s did not become ready: %w\n%s", p.Name, err, p.Tail(20))
	}
	return nil
}

func (p *Process) startReady(ctx context.Context) error {
	if err := p.Start(); err != nil {
		return err
	}
	return p.WaitReady(ctx)
}

// poll repeats attempt until it reports a final result or time runs out, and returns its last error.
func poll(ctx context.Context, attempt func(context.Context) (final bool, err error)) error {
	var last error
	condition := func(ctx context.Context) (final bool, _ error) {
		final, last = attempt(ctx)
		return final, nil
	}
	err := wait.PollUntilContextTimeout(ctx, pollInterval, readyTimeout, true, condition)
	if err != nil && last != nil {
		return fmt.Errorf("%w: %w", err, last)
	}
	if err != nil {
		return err
	}
	return last
}

// retry repeats attempt until it succeeds.
func retry(ctx context.Context, attempt func(context.Context) error) error {
	return poll(ctx, func(ctx context.Context) (bool, error) {
		err := attempt(ctx)
		return err == nil, err
	})
}
