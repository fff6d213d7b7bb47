package realnodes

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

const threadNamespace = "/proc/thread-self/ns/net"

func newNamespace() (*Namespace, error) {
	ns := &Namespace{}
	err := onThread(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		ns.file, err = os.Open(threadNamespace)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("making a network namespace, which needs CAP_SYS_ADMIN: %w", err)
	}
	return ns, nil
}

// do calls act inside the namespace. The sockets and processes that it makes stay there.
func (ns *Namespace) do(act func() error) error {
	return onThread(func() error { return unix.Setns(int(ns.file.Fd()), unix.CLONE_NEWNET) }, act)
}

// onThread calls enter, which moves the thread to another network namespace, then act, and moves the thread back.
func onThread(enter, act func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		home, err := os.Open(threadNamespace)
		if err != nil {
			result <- err
			return
		}
		if err = enter(); err == nil {
			err = act()
		}
		// If the thread cannot move back, it stays locked, and Go ends it with this goroutine.
		stranded := unix.Setns(int(home.Fd()), unix.CLONE_NEWNET)
		if stranded == nil {
			runtime.UnlockOSThread()
		}
		result <- errors.Join(err, stranded, home.Close())
	}()
	return <-result
}
