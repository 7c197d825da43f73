package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hence/hence/hlc"
)

func TestCheckFindsRecordsNotAfterTheirCause(t *testing.T) {
	record := func(own, cause string) string { return "banner\nhlc=" + own + " hlc_cause=" + cause }
	hence(record(stamp(1, 1), stamp(3, 2)), "check").
		want(t, 1, "stdin:2: "+stamp(1, 1)+" is not after its cause "+stamp(3, 2)+" (2s before it)", "")
	hence(record(stamp(1, 1), stamp(1, 1)), "check").want(t, 1, "stdin:2: ", "")
	hence(record(stamp(2, 1), stamp(1, 2)), "check").want(t, 0, "all in order", "")
	hence(record(stamp(2, 1), "junk"), "check").want(t, 2, "0 with a cause", "stdin:2: the cause is unusable")
	hence(record(stamp(1, 1), stamp(3, 2)), "check", "-cause-field", "typo").want(t, 2, "0 with a cause", `no record has the field "typo"`)
}

func TestCheckFindsDuplicatesAcrossFiles(t *testing.T) {
	a := writeFile(t, "a.log", "hlc="+stamp(5, 1)+"\nhlc="+stamp(2, 1)+"\nhlc="+stamp(2, 2)+" hlc_cause="+stamp(1, 1))
	b := writeFile(t, "b.log", "\n\n"+`{"hlc":"`+strings.ToLower(stamp(2, 1))+`~x.y"}`)
	r := hence("", "check", a, b)
	r.want(t, 1, b+":3: duplicate timestamp "+stamp(2, 1)+", the same as at "+a+":2\n", "")
	r.want(t, 1, ": 1 duplicate timestamp.\n", "")
	hence("", "check", a, a).want(t, 0, "Checked 3 records", "given twice")
}

func TestCheckWithoutStamps(t *testing.T) {
	hence("", "check").want(t, 2, "", "no stamps")
	hence(`{"at":"`+stamp(1, 1)+`"}`, "check").want(t, 2, "", `-field "at"`)
}

func TestCheckReportsWallClocks(t *testing.T) {
	for wall, want := range map[string]string{
		"time=2026-12-21T10:15:11.5Z":  "1.5s ahead\n",
		"ts=1797848050":                "1m0s behind (logged in whole seconds)\n",
		"time=2026-12-21T12:15:10.001": "2h0m0s ahead (logged without a zone; read as UTC)\n",
		"msg=x":                        "-time-field",
		`service="\u001b[2Jx"`:         `\x1b[2Jx`,
	} {
		hence(wall+" hlc="+stamp(10, 1)+" hlc_cause="+stamp(9, 2), "check").want(t, 0, want, "")
	}
}

func TestCheckBoundsItsTableOfNodes(t *testing.T) {
	var log strings.Builder
	for node := range hlc.NodeID(10_007) {
		fmt.Fprintln(&log, "hlc="+stamp(1, node), "hlc_cause="+stamp(0, 1))
	}
	hence(log.String(), "check").want(t, 0, "all other nodes   -        7 ", "")
}
