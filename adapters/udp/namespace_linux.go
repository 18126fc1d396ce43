package udp

import (
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

const threadNamespace = "/proc/thread-self/ns/net"

// goInNamespace starts f in the caller's network namespace. A namespace belongs
// to a thread, so a plain goroutine could look at another namespace's
// interfaces, and move the sockets to one that has the same name.
func goInNamespace(f func()) error {
	ns, err := os.Open(threadNamespace)
	if err != nil {
		go f() // without /proc there is no telling namespaces apart
		return nil
	}
	defer ns.Close()
	entered := make(chan error)
	go func() {
		err := enterNamespace(ns)
		entered <- err
		if err == nil {
			f()
		}
	}()
	return <-entered
}

// enterNamespace leaves the goroutine locked to its thread if it had to move,
// so that the thread ends with the goroutine.
func enterNamespace(ns *os.File) error {
	want, err := ns.Stat()
	if err != nil {
		return err
	}
	if have, err := os.Stat(threadNamespace); err == nil && os.SameFile(have, want) {
		return nil
	}
	runtime.LockOSThread()
	if err := unix.Setns(int(ns.Fd()), unix.CLONE_NEWNET); err != nil {
		return fmt.Errorf("enter the caller's network namespace: %w", err)
	}
	return nil
}
