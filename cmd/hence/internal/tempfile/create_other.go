//go:build !windows

package tempfile

import "os"

// create creates a temporary file and unlinks it, so that the system frees it when the process ends.
func create() (*os.File, error) {
	f, err := os.CreateTemp("", "hence-")
	if err != nil {
		return nil, err
	}
	return f, os.Remove(f.Name())
}
