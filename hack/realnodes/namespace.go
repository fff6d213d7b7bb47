package realnodes

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
)

// Namespace is a network namespace. It lasts while this process has it open or any process runs in it.
type Namespace struct{ file *os.File }

func (ns *Namespace) path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), ns.file.Fd()) }

// Command returns a command line that runs argv inside the namespace.
func (ns *Namespace) Command(argv ...string) []string {
	return append([]string{"nsenter", "--net=" + ns.path(), "--"}, argv...)
}

// DialContext connects from inside the namespace. The address must be numeric: Go would resolve a
// name on another thread, outside the namespace.
func (ns *Namespace) DialContext(ctx context.Context, network, address string) (conn net.Conn, err error) {
	if host, _, _ := net.SplitHostPort(address); net.ParseIP(host) == nil {
		return nil, fmt.Errorf("%q is not an IP address and port", address)
	}
	err = ns.do(func() (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return err
	})
	return conn, err
}

// Listen accepts TCP connections inside the namespace.
func (ns *Namespace) Listen(address string) (listener net.Listener, err error) {
	err = ns.do(func() (err error) {
		listener, err = net.Listen("tcp", address)
		return err
	})
	return listener, err
}

// IP runs commands of ip(8) inside the namespace, and returns their output.
func (ns *Namespace) IP(commands ...string) (string, error) {
	argv := ns.Command("ip", "-batch", "-")
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	output, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("ip %q: %w\n%s", commands, err, output)
	}
	return string(output), nil
}
