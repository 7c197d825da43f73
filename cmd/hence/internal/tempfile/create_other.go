//go:build !windows

package tempfile

import (
	"errors"
	"os"
	"os/signal"
	"syscall"
)

// create creates a temporary file and unlinks it, so that the system
// frees it when the process ends.
func create() (*os.File, error) {
	// A signal between the two steps would leave the file behind, so hold it
	// back and raise it again afterwards.
	held := make(chan os.Signal, 1)
	signal.Notify(held, os.Interrupt, syscall.SIGTERM)
	defer func() {
		signal.Stop(held)
		if self, err := os.FindProcess(os.Getpid()); err == nil && len(held) > 0 {
			_ = self.Signal(<-held) // a process may always signal itself
		}
	}()

	f, err := os.CreateTemp("", "hence-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(f.Name()); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
