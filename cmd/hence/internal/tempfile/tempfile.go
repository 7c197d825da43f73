// Package tempfile makes temporary files that have no name, and so go with the
// process, however that ends.
package tempfile

import (
	"fmt"
	"os"
)

// Explain adds the remedy to a failure to create or write a temporary file.
func Explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the input needs temporary space in %s: %w; free some, or point %s at another directory", os.TempDir(), err, Variable)
}
