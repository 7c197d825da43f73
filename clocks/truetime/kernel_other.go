//go:build !linux

package truetime

import (
	"errors"
	"time"
)

func readKernel() (time.Time, time.Duration, error) {
	return time.Time{}, 0, errors.New("the kernel's NTP state can be read only on Linux; use truetime.Fixed or a Source of your own")
}
