// Genlogs writes the JSON logs of five services that call each other, as input
// for benchmarks and tests of hence. The same flags give the same bytes.
package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/hence/hence/hlc"
)

type service struct {
	name, message string
	lag           time.Duration // of its wall clock

	file *os.File
	out  *bufio.Writer
	node hlc.NodeID
}

func main() {
	dir := flag.String("dir", "logs", "the `directory` to write to")
	mb := flag.Int64("mb", 100, "stop after this many `megabytes`")
	records := flag.Int64("records", 0, "stop after this `number` of records instead")
	flag.Parse()
	err := generate(*dir, func(n, size int64) bool {
		if *records > 0 {
			return n < *records
		}
		return size < *mb*1e6
	})
	if err != nil {
		log.Fatal(err)
	}
}

func generate(dir string, more func(records, size int64) bool) (err error) {
	services := []*service{
		{name: "gateway", message: "request received"},
		{name: "orders", message: "order stored", lag: 3 * time.Millisecond},
		{name: "billing", message: "card charged", lag: 2 * time.Second},
		{name: "stock", message: "items reserved", lag: 40 * time.Millisecond},
		{name: "mailer", message: "receipt sent"},
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, s := range services {
		if s.file, err = os.Create(filepath.Join(dir, s.name+".log")); err != nil {
			return err
		}
		s.out, s.node = bufio.NewWriterSize(s.file, 1<<20), hlc.NodeID(random.Uint64())
		defer func() { err = errors.Join(err, s.out.Flush(), s.file.Close()) }()
	}

	now := time.Date(2026, 12, 21, 10, 15, 0, 0, time.UTC)
	s := services[0]
	for n, size := int64(0), int64(0); more(n, size); n++ {
		cause := ""
		if next := services[random.IntN(len(services))]; next != s && random.IntN(2) == 0 {
			cause = fmt.Sprintf(`,"hlc_cause":"%s"`, hlc.NewTimestamp(now.UnixNano()+1, s.node))
			s = next
		}
		now = now.Add(time.Duration(1+random.IntN(4000)) * time.Microsecond)
		written, err := fmt.Fprintf(s.out,
			`{"time":"%s","level":"INFO","msg":"%s","service":"%s","order":%d,"trace_id":"%016x","ms":%d,"hlc":"%s"%s}`+"\n",
			now.Add(-s.lag).Format(time.RFC3339Nano), s.message, s.name, 1000+n/8, random.Uint64(), random.IntN(300),
			hlc.NewTimestamp(now.UnixNano(), s.node), cause)
		if err != nil {
			return err
		}
		size += int64(written)
	}
	return nil
}
