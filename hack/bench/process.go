package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

// child is a server that the benchmark runs beside itself.
type child struct {
	*exec.Cmd
	output bytes.Buffer
	exited chan struct{}
}

// startChild runs a command and waits until it answers at readyURL.
func startChild(ctx context.Context, cmd *exec.Cmd, readyURL string) (*child, error) {
	c := &child{Cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &c.output, &c.output
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = cmd.Wait() // It ends by being killed.
		close(c.exited)
	}()
	err := wait.PollUntilContextCancel(ctx, 20*time.Millisecond, true, func(ctx context.Context) (bool, error) {
		select {
		case <-c.exited:
			return false, errors.New("it exited")
		default:
			return answers(ctx, readyURL), nil
		}
	})
	if err != nil {
		c.stop()
		return nil, fmt.Errorf("waiting for %s: %w\n%s", cmd.Path, err, &c.output)
	}
	return c, nil
}

func (c *child) stop() {
	_ = c.Process.Kill() // It may have exited.
	<-c.exited
}

func answers(ctx context.Context, url string) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return false
	}
	response, err := http.DefaultClient.Do(request)
	return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
}

func freeAddress(ctx context.Context) (string, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// procFields returns the words that follow a marker in one of a process's files.
func procFields(pid int, file, marker string) ([]string, error) {
	content, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	if err != nil {
		return nil, fmt.Errorf("this benchmark needs Linux's /proc: %w", err)
	}
	_, rest, found := strings.Cut(string(content), marker)
	if !found {
		return nil, fmt.Errorf("process %d has ended", pid)
	}
	return strings.Fields(rest), nil
}

// peakResidentMiB is the kernel's high-water mark since the process started.
func peakResidentMiB(pid int) (float64, error) {
	fields, err := procFields(pid, "status", "VmHWM:")
	if err != nil {
		return 0, err
	}
	kibibytes, err := strconv.ParseFloat(fields[0], 64)
	return kibibytes / 1024, err
}

// cpuTime is the user and system time that a process has used.
func cpuTime(pid int) (time.Duration, error) {
	const tick, userField, systemField = 10 * time.Millisecond, 11, 12
	fields, err := procFields(pid, "stat", ") ")
	if err != nil {
		return 0, err
	}
	user, userErr := strconv.Atoi(fields[userField])
	system, systemErr := strconv.Atoi(fields[systemField])
	return time.Duration(user+system) * tick, errors.Join(userErr, systemErr)
}

// ownCPUTime is cpuTime for this process, to the microsecond. It includes garbage
// collection, and depends little on what else the machine does.
func ownCPUTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for bad arguments.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
