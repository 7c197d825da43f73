package tempfile_test

import (
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/tempfile"
)

func ExampleSpool() {
	var spool tempfile.Spool
	defer spool.Close()
	for _, part := range []string{strings.Repeat(" ", 1<<20) + "on disk, ", "in memory"} {
		if _, err := io.WriteString(&spool, part); err != nil {
			log.Fatal(err)
		}
	}
	end, err := io.ReadAll(io.NewSectionReader(&spool, 1<<20, 100))
	fmt.Println(string(end), err)
	// Output: on disk, in memory <nil>
}
