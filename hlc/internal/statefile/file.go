package statefile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

var errLocked = errors.New("locked")

// File is a state file that other clocks are kept from. It locks a file beside it, since
// the state file itself is replaced by each write.
type File struct {
	path string
	held io.Closer
	file fs.FileInfo

	former string // where path leads if ".." is taken off $PWD as text
	sync   func(*os.File) error
	rename func(from, to string) error
}

// Open locks the state file at path, which need not exist.
func Open(path string) (*File, error) {
	resolved, err := resolve(path)
	if err != nil {
		return nil, err
	}
	f := &File{path: resolved, sync: (*os.File).Sync, rename: os.Rename}
	f.former, _ = filepath.Abs(path)
	return f, f.hold()
}

// Path returns where the file really is.
func (f *File) Path() string { return f.path }

// ErrEmpty means that the file exists and holds nothing. No write of ours leaves it so.
var ErrEmpty = errors.New("it is empty")

// Read returns the saved state. If there is none, the error wraps fs.ErrNotExist or ErrEmpty.
func (f *File) Read() (State, error) { return readState(f.path) }

// ReadFormer returns the state in the place where the first release kept it, which
// differs for a relative path with ".." under a working directory that is a link.
func (f *File) ReadFormer() (State, error) {
	if info, err := os.Stat(f.former); err != nil || !info.Mode().IsRegular() {
		return State{}, fs.ErrNotExist
	}
	return readState(f.former)
}

// hold takes the lock, and takes it anew if its file was deleted meanwhile.
func (f *File) hold() error {
	name := f.path + ".lock"
	if now, err := os.Stat(name); err == nil && f.held != nil && os.SameFile(now, f.file) {
		return nil
	}
	_ = f.Close() // it guards nothing any more
	held, err := lockFile(name)
	if err == nil {
		f.held = held
		f.file, err = os.Stat(name)
	}
	switch {
	case errors.Is(err, errLocked):
		return fmt.Errorf("hlc: state file %s is in use by another clock; close that one, or give each process its own file", f.path)
	case err != nil:
		return errors.Join(fmt.Errorf("hlc: cannot lock the state file; its directory must exist and be writable, so mount the directory and not the file: %w", err), f.Close())
	}
	return nil
}

// Close releases the lock.
func (f *File) Close() error {
	held := f.held
	if f.held = nil; held == nil {
		return nil
	}
	return held.Close()
}

// write saves s, unless another clock has the file.
func (f *File) write(s State) error {
	if err := f.hold(); err != nil {
		return err
	}
	return f.replace(s)
}

func readState(path string) (State, error) {
	opened, err := os.Open(path)
	if err != nil {
		return State{}, fmt.Errorf("hlc: cannot read the state file: %w", err)
	}
	defer opened.Close()
	data, err := io.ReadAll(io.LimitReader(opened, maxStateSize))
	if err != nil {
		return State{}, fmt.Errorf("hlc: cannot read the state file: %w", err)
	}
	if len(data) == 0 {
		return State{}, ErrEmpty
	}
	s, err := decodeState(data)
	if err != nil {
		return State{}, fmt.Errorf("hlc: cannot use state file %s: %w", path, err)
	}
	return s, nil
}

// replace replaces the file, so that a power loss leaves the old state or the
// new. The lock makes one fixed temporary name safe, and a crash leaves no litter.
func (f *File) replace(s State) error {
	temp := f.path + ".tmp"
	_ = os.Remove(temp) // left by a crash; if it stays, creating it says why
	opened, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = opened.Write(s.encode())
	if err = errors.Join(err, f.sync(opened), opened.Close()); err == nil {
		if err = f.rename(temp, f.path); errors.Is(err, syscall.EBUSY) {
			err = fmt.Errorf("%s is itself a mount, which cannot be replaced; mount its directory instead: %w", f.path, err)
		}
	}
	if err != nil {
		_ = os.Remove(temp)
		return err
	}
	return f.syncRename()
}

// syncRename makes the new name durable. Windows cannot sync a directory, but
// flushes the journal with the file.
func (f *File) syncRename() error {
	name, mode := filepath.Dir(f.path), os.O_RDONLY
	if runtime.GOOS == "windows" {
		name, mode = f.path, os.O_WRONLY
	}
	opened, err := os.OpenFile(name, mode, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.sync(opened), opened.Close())
}
