package statefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// resolve follows links, so that all names of a file share one lock and
// replacing the file keeps the links, and survives a change of directory.
func resolve(path string) (string, error) {
	if path == "" {
		return "", errors.New("hlc: the path of the state file is empty; name a file, or use hlc.New for a clock without one")
	}
	const maxLinks = 40
	for range maxLinks {
		dir, name := filepath.Split(path)
		dir, err := realDir(dir)
		if err != nil {
			return "", fmt.Errorf("hlc: the directory of state file %s must exist; create or mount it: %w", path, err)
		}
		path = filepath.Join(dir, name)
		info, err := os.Lstat(path)
		switch {
		case err != nil, info.Mode().IsRegular():
			return path, nil // reading it tells what is wrong, if anything
		case info.Mode()&fs.ModeSymlink == 0:
			return "", fmt.Errorf("hlc: %s is a directory or a device; give the path of a file, such as /var/lib/app/clock", path)
		}
		if path, err = os.Readlink(path); err != nil {
			return "", fmt.Errorf("hlc: cannot follow the link to the state file: %w", err)
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return "", fmt.Errorf("hlc: %s leads through too many links; give the path of a file", path)
}

// realDir returns the absolute name of dir, without links.
func realDir(dir string) (string, error) {
	dir, err := filepath.EvalSymlinks(dir + ".")
	if err != nil || filepath.IsAbs(dir) {
		return dir, err
	}
	if runtime.GOOS == "windows" { // where ".." is a matter of text
		return filepath.Abs(dir)
	}
	// Getwd believes $PWD, which may lead through a link. To the kernel, ".." is the
	// parent of where that link ends.
	cwd, err := os.Getwd()
	if err == nil {
		cwd, err = filepath.EvalSymlinks(cwd)
	}
	return filepath.Join(cwd, dir), err
}
