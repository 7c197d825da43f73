package cli

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/timeline"
	"github.com/hence/hence/internal/backport/synctest"
)

func TestAFieldThatNoRecordHasGetsANotice(t *testing.T) {
	log := lineShape("", "$J").String()
	for _, args := range []string{
		"chain t1 -chain-field trace_id -chain-field typo", "draw -o - -chain-field typo", "sort -any-stamp -field typo", "sort -follow -wait 0s -service-field typo",
		"check -time-field typo", "sort -cause-field typo", "sort -where typo!=7",
	} {
		if r := hence(log, strings.Fields(args)...); !strings.Contains(r.stderr, `no record has the field "typo"`) {
			t.Errorf("%s: %q", args, r.stderr)
		}
	}
	hence(stamp(1, 1), "sort", "-any-stamp").want(t, 0, stamp(1, 1), "")
	hence(log, "sort", "-field", "typo").want(t, 2, "m1", `no stamps in a field "typo"`)
	hence("hlc="+stamp(9, 9)+"\n"+log, "sort", "-field", "HLC", "-cause-field", "hlcCause", "-time-field", "time", "-where", "trace_id=t1").want(t, 0, "m1", "")
}

// endless is a pipe of records that counts what is read of it.
type endless struct{ records int }

func (e *endless) Read(p []byte) (int, error) {
	e.records++
	return copy(p, "hlc="+stamp(e.records, 1)+"\n"), nil
}

func TestDrawStopsReadingAtItsLimit(t *testing.T) {
	var pipe endless
	var stdout, stderr strings.Builder
	code := Run([]string{"draw", "-o", "-"}, session.Env{Stdin: &pipe, Stdout: &stdout, Stderr: &stderr})
	if (result{nil, code, stdout.String(), stderr.String()}).want(t, 2, "", "past the limit"); pipe.records > 2*timeline.MaxEvents {
		t.Errorf("it read %d records", pipe.records)
	}
}

func TestSortOfAPipeThatGoesOnNamesFollow(t *testing.T) {
	for open, want := range map[time.Duration]string{time.Second: "", time.Minute: "hence sort -follow"} {
		synctest.Test(t, func(t *testing.T) {
			stdin, pipe := io.Pipe()
			go func() {
				defer pipe.Close()
				fmt.Fprintln(pipe, "hlc="+stamp(1, 1))
				time.Sleep(open)
			}()
			var stdout, stderr strings.Builder
			code := Run([]string{"sort"}, session.Env{Stdin: stdin, Stdout: &stdout, Stderr: &stderr})
			result{nil, code, stdout.String(), stderr.String()}.want(t, 0, stamp(1, 1), want)
		})
	}
}
