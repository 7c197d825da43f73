package chain_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/chain"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

func ExampleFinder() {
	text := strings.NewReader(`trace_id=a hlc=2026-12-21T10:15:01.000000000Z-0000000000000001
trace_id=b hlc=2026-12-21T10:15:02.000000000Z-0000000000000001
trace_id=a hlc=2026-12-21T10:15:03.000000000Z-0000000000000002`)
	finder := chain.NewFinder(hlc.MustParse("2026-12-21T10:15:03.000000000Z-0000000000000002"), "", 1<<20)
	defer finder.Close()
	if _, err := logs.NewReader(logs.Options{}).Read(text, func(e *logs.Entry) error { return finder.Add(0, e, fmt.Append(nil, "line ", e.Line)) }); err != nil {
		log.Fatal(err)
	}
	if _, err := finder.Find(func(text []byte) error { _, err := fmt.Println(string(text)); return err }); err != nil {
		log.Fatal(err)
	}
	// Output:
	// line 1
	// line 3
}
