package tempfile_test

import (
	"fmt"
	"log"

	"github.com/hence/hence/cmd/hence/internal/tempfile"
)

func ExampleCreate() {
	f, err := tempfile.Create()
	if err != nil {
		log.Fatal(tempfile.Explain(err))
	}
	defer f.Close()
	fmt.Println(f.WriteString("gone with the process"))
	// Output: 21 <nil>
}
