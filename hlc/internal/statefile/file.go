package statefile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

var errLocked = errors.New("locked")

// File is a state file that other clocks are kept from. It locks a file beside it, since
// the state file itself is replaced by each write.
type File struct {
	path string
	held io.Closer
	file fs.FileInfo
}

// Open locks the state file at path, which need not exist.
func Open(path string) (*File, error) {
	path, err := resolve(path)
	if err != nil {
		return nil, err
	}
	l := &File{path: path}
	return l, l.hold()
}

// Path returns where the file really is.
func (l *File) Path() string { return l.path }

// Read returns the saved state. If there is none, the error wraps fs.ErrNotExist.
func (l *File) Read() (State, error) { return readState(l.path) }

// hold takes the lock, and takes it anew if its file was deleted meanwhile.
func (l *File) hold() error {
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

// Close releases the lock.
func (l *File) Close() error {
	held := l.held
	if l.held = nil; held == nil {
		return nil
	}
	return held.Close()
}

// write saves s, unless another clock has the file.
func (l *File) write(s State) error {
	if err := l.hold(); err != nil {
		return err
	}
	return writeState(l.path, s)
}

func readState(path string) (State, error) {
	f, err := os.Open(path)
	if err != nil {
		return State{}, fmt.Errorf("hlc: cannot read the state file: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxStateSize))
	if err != nil {
		return State{}, fmt.Errorf("hlc: cannot read the state file: %w", err)
	}
	s, err := decodeState(data)
	if err != nil {
		return State{}, fmt.Errorf("hlc: cannot use state file %s: %w", path, err)
	}
	return s, nil
}

// writeState replaces the file, so that a power loss leaves the old state or the
// new. The lock makes one fixed temporary name safe, and a crash leaves no litter.
func writeState(path string, s State) error {
	temp := path + ".tmp"
	_ = os.Remove(temp) // left by a crash; if it stays, creating it says why
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = f.Write(s.encode())
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		_ = os.Remove(temp)
		return err
	}
	return syncRename(path)
}

// syncRename makes the new name durable. Windows cannot sync a directory, but
// flushes the journal with the file.
func syncRename(path string) error {
	name, mode := filepath.Dir(path), os.O_RDONLY
	if runtime.GOOS == "windows" {
		name, mode = path, os.O_WRONLY
	}
	f, err := os.OpenFile(name, mode, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
