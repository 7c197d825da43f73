//go:build linux || darwin || dragonfly || freebsd || netbsd || openbsd || illumos

package statefile

import (
	"errors"
	"io"
	"os"
	"syscall"
)

// lockFile takes a lock that the kernel drops when the process dies. The file is
// never removed: two processes could then each lock a file of that name.
func lockFile(path string) (io.Closer, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = f.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, errLocked
		}
		return nil, &os.PathError{Op: "flock", Path: path, Err: err}
	}
	return flocked{f}, nil
}

type flocked struct{ file *os.File }

// Close unlocks first, since a child between fork and exec shares the descriptor
// and would keep the lock for a moment.
func (l flocked) Close() error {
	return errors.Join(syscall.Flock(int(l.file.Fd()), syscall.LOCK_UN), l.file.Close())
}
