package hlclog_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
)

func ExampleNewWriter() {
	out := hlclog.NewWriter(os.Stdout, noonClock())

	log.New(out, "", 0).Print("packed order 7")
	fmt.Fprintln(out, `{"msg":"shipped"}`)
	// Output:
	// packed order 7 hlc=2026-12-21T12:00:00.000000000Z-0000000000000001
	// {"msg":"shipped","hlc":"2026-12-21T12:00:00.000000001Z-0000000000000001"}
}

const (
	ownStamp   = "2020-01-02T03:04:05.000000000Z-0000000000000001"
	otherStamp = "2020-01-02T03:04:05.000000000Z-0000000000000002"
)

var freshStamp = regexp.MustCompile(`2026-12-21T12:00:00\.\d{9}Z-0{15}1`)

// stamped returns what comes of writes, with @ for each fresh timestamp.
func stamped(t *testing.T, writes ...string) string {
	t.Helper()
	var out bytes.Buffer
	w := hlclog.NewWriter(&out, noonClock())
	for _, text := range writes {
		p := []byte(text)
		if n, err := w.Write(p); n != len(text) || err != nil || string(p) != text {
			t.Fatalf("Write(%q) = %d, %v, and left %q", text, n, err, p)
		}
		clear(p) // loggers use their buffers again
	}
	return freshStamp.ReplaceAllString(out.String(), "@")
}

// Each case is the output, with what the writer adds between « and », and | between writes.
func TestWhereTheFieldGoes(t *testing.T) {
	added := regexp.MustCompile(`«.*?»`)
	for _, c := range []string{
		"", "\n", " \r\n",
		`{"a":1«,"hlc":"@"»}` + "\n",
		`{«"hlc":"@"» }|{"a":"}"«,"hlc":"@"»}| {"b":{}«,"hlc":"@"»}` + "\r\n",
		"{\n  \"a\": [\n    {}\n  ]«,\"hlc\":\"@\"»\n}\n",
		`{"headers":{"hlc":"x"},"msg":"\"hlc\":1","list":["hlc"]«,"hlc":"@"»}` + "\n",
		`{"hlc":"` + otherStamp + `"}` + "\n",
		"[{\"a\":1},\n{}]\n|\"a b\"\n|42 \n|null\n",
		"{1 2}« hlc=@»\n|{\"a\":1} and more« hlc=@»\n|[INFO] x« hlc=@»\n",
		"{\"a\":1«,\"hlc\":\"@\"»}\n\tmain.f{}\n",
		`{"a":1«,"hlc":"@"»},|{«"hlc":"@"»},` + "\n|,{«\"hlc\":\"@\"»} ;\r\n|---« hlc=@»\n",
		"{«\"hlc\":\"@\"»}\x00|{«\"hlc\":\"@\"»}|\x00|\x1e{«\"hlc\":\"@\"»}\n\x00",

		// A buffer above the writer costs stamps, but spoils no JSON.
		`{|"a":"x|y"|,"b":1 |}|` + "\n|next« hlc=@»\n",
		`{"a":1«,"hlc":"@"»}` + "\n" + `{"b":"x| y"}` + "\n" + `{"c":|3}` + "\n",
		`{"cut":"short|{"a":1«,"hlc":"@"»}` + "\n",

		"one« hlc=@»\r\n\n  indented\ntwo\n|three« hlc=@»\n",
		"«hlc=@ »01:23:23 no line end|«hlc=@ »01:23:24 nor here",

		"msg=a hlc=" + otherStamp + " n=1\n",
		"INFO a \x1b[36mhlc=\x1b[0m" + ownStamp + "\n",
		"INFO\ta\t{\"hlc\": \"" + ownStamp + "\"}\n",
		"INFO got hlc=" + otherStamp + "« hlc=@»\n",
		"INFO sent hlc=" + ownStamp + " to a peer« hlc=@»\n",
		`msg="saw \" hlc=` + ownStamp + ` x=1" h=map[a=b hlc=` + ownStamp + " c=d] myhlc=" + ownStamp + " hlc=junk« hlc=@»\n",
	} {
		writes := strings.Split(added.ReplaceAllString(c, ""), "|")
		if got, want := stamped(t, writes...), strings.NewReplacer("«", "", "»", "", "|", "").Replace(c); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

// full takes room bytes, and then fails with err.
type full struct {
	room int
	err  error
}

func (f full) Write(p []byte) (int, error) { return min(len(p), f.room), f.err }

func TestAShortWriteCountsTheCallersBytes(t *testing.T) {
	const field = len(" hlc=") + len(ownStamp)
	for room, want := range map[int]int{0: 0, 2: 2, 3 + 9: 3, 3 + field + 2: 5, 7 + field: 7} {
		for _, cause := range []error{nil, os.ErrClosed} {
			n, err := hlclog.NewWriter(full{room, cause}, noonClock()).Write([]byte("one\ntwo\n"))
			if n != want || !errors.Is(err, cause) && (cause != nil || !errors.Is(err, io.ErrShortWrite)) || err == nil {
				t.Errorf("with room for %d: %d, %v; want %d", room, n, err, want)
			}
		}
	}
}

func TestSyncAndCloseReachTheFile(t *testing.T) {
	file, err := os.CreateTemp(t.TempDir(), "log")
	if err != nil {
		t.Fatal(err)
	}
	w := hlclog.NewWriter(file, noonClock()).(interface {
		io.Closer
		Sync() error
	})
	if err := w.Close(); err != nil || !errors.Is(w.Sync(), os.ErrClosed) {
		t.Errorf("Close: %v, and then Sync: %v", err, w.Sync())
	}
}

func TestConcurrentRecordsAreWholeAndInOrder(t *testing.T) {
	var out bytes.Buffer
	var wg sync.WaitGroup
	w := hlclog.NewWriter(&out, hlc.New())
	for id := range 16 {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for range 100 {
				fmt.Fprintf(w, "{\"id\":%d}\n", id)
			}
		}()
	}
	wg.Wait()
	var stamps []hlc.Timestamp
	for line := range bytes.Lines(out.Bytes()) {
		var record struct{ HLC hlc.Timestamp }
		if err := json.Unmarshal(line, &record); err != nil || record.HLC.IsZero() {
			t.Fatalf("%s: %v", line, err)
		}
		stamps = append(stamps, record.HLC)
	}
	if len(stamps) != 1600 || !slices.IsSortedFunc(stamps, hlc.Timestamp.Compare) {
		t.Errorf("%d records, or not in order", len(stamps))
	}
}

func FuzzWriter(f *testing.F) {
	f.Add("{\"a\":[1,{}]\n}\n")
	f.Add("12:00 a hlc=\"[\nb\n")
	ours := regexp.MustCompile(`,?"hlc":"@"| hlc=@|hlc=@ `)
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "@") {
			t.Skip()
		}
		got := stamped(t, text)
		// The spaces and commas cannot all be told from ours.
		if plain := strings.NewReplacer(" ", "", ",", "").Replace; plain(ours.ReplaceAllString(got, "")) != plain(text) ||
			json.Valid([]byte(text)) && !json.Valid([]byte(got)) {
			t.Errorf("%q became %q", text, got)
		}
	})
}
