//go:build !(linux || darwin || dragonfly || freebsd || netbsd || openbsd || illumos || windows)

package statefile

import (
	"errors"
	"fmt"
	"io"
	"runtime"
)

func lockFile(string) (io.Closer, error) {
	return nil, fmt.Errorf("%s has no file locks, so use hlc.New: %w", runtime.GOOS, errors.ErrUnsupported)
}
