package tempfile

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// Variable is the environment variable that names the directory.
const Variable = "TMP"

// Create creates a temporary file that the system deletes when the
// process ends. Windows cannot unlink a file while it is open.
func Create() (*os.File, error) {
	name := filepath.Join(os.TempDir(), "hence-"+rand.Text())
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
