package extsort

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

const tempVariable = "TMP"

// createNameless creates a temporary file that the system deletes when the
// process ends. Windows cannot unlink a file while it is open.
func createNameless() (*os.File, error) {
	name := filepath.Join(os.TempDir(), "hence-"+rand.Text())
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
