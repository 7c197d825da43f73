package hlc

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

var errLocked = errors.New("locked")

// stateLock keeps other clocks from a state file. It locks a file beside it, since
// the state file itself is replaced by each write.
type stateLock struct {
	path string
	held io.Closer
	file fs.FileInfo
}

// hold takes the lock, and takes it anew if its file was deleted meanwhile.
func (l *stateLock) hold() error {
	name := l.path + ".lock"
	if now, err := os.Stat(name); err == nil && l.held != nil && os.SameFile(now, l.file) {
		return nil
	}
	_ = l.Close() // it guards nothing any more
	held, err := lockFile(name)
	if err == nil {
		l.held = held
		l.file, err = os.Stat(name)
	}
	switch {
	case errors.Is(err, errLocked):
		return fmt.Errorf("hlc: state file %s is in use by another clock; close that one, or give each process its own file", l.path)
	case err != nil:
		return errors.Join(fmt.Errorf("hlc: cannot lock the state file; its directory must exist and be writable: %w", err), l.Close())
	}
	return nil
}

func (l *stateLock) Close() error {
	held := l.held
	if l.held = nil; held == nil {
		return nil
	}
	return held.Close()
}

// write saves s, unless another clock has the file.
func (l *stateLock) write(s state) error {
	if err := l.hold(); err != nil {
		return err
	}
	return writeState(l.path, s)
}
