package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hence/hence/cmd/hence/internal/timeline"
)

func TestDrawFilters(t *testing.T) {
	page := filepath.Join(t.TempDir(), "t.html")
	for flags, want := range map[string]string{
		"":                                  "5 records in 2 lanes",
		"-where order=7":                    "4 records in 2 lanes",
		"-where order=7 -where order=8":     "5 records",
		"-where order=7 -where level=ERROR": "2 records",
		"-where service=billing":            "2 records in 1 lane",
		"-where node=00000000000000a1":      "3 records in 1 lane",
		"-since 2026-12-21T11:15:00.2+01:00 -until " + stamp(1, 1): "3 records",
	} {
		hence("", append([]string{"draw", apiLog, "-o", page, billingLog}, strings.Fields(flags)...)...).want(t, 0, "", want)
	}
	hence("", "draw", "-o", page, "-where", "order=9", apiLog).want(t, 2, "", "3 records from 2026-12-21T10:15:00.1Z to 2026-12-21T10:15:01.5Z")
	hence("", "draw", "-o", page, "-where", "order", apiLog).want(t, 2, "", "field=value")
	hence("", "draw", "-o", page, "-since", "noon", apiLog).want(t, 2, "", "write a time such as")
	hence("", "draw", "-o", page, "-since", "2026-12-22", "-until", "2026-12-21", apiLog).want(t, 2, "", "swap them")
}

func TestDrawNeverOverwritesALog(t *testing.T) {
	text := readFile(t, apiLog)
	log, disguised := writeFile(t, "api.log", text), writeFile(t, "api.html", text)
	hence("", "draw", log).want(t, 2, "", "-o timeline.html")
	hence("", "draw", "-o", log, billingLog).want(t, 2, "", "not a web page")
	hence("", "draw", "-o", filepath.Dir(disguised)+"/./api.html", disguised).want(t, 2, "", "also an input")
	hence("", "draw", "-o", filepath.Dir(log), apiLog).want(t, 2, "", "is a directory")
	hence("", "draw", "-o", filepath.Join(t.TempDir(), "missing", "t.html"), apiLog).want(t, 2, "", "cannot write")
	hence("no stamps", "draw", "-o", disguised).want(t, 2, "", "no stamps")
	if readFile(t, log) != text || readFile(t, disguised) != text {
		t.Error("a file was overwritten")
	}
	page := filepath.Join(t.TempDir(), "page")
	for range 2 {
		hence("", "draw", "-o", page, apiLog).want(t, 0, "", "wrote")
	}
}

func TestDrawPastItsLimitGivesAdviceThatWorks(t *testing.T) {
	var log strings.Builder
	for i := range timeline.MaxEvents + 1 {
		fmt.Fprintln(&log, "hlc="+stamp(i, 1))
	}
	page := filepath.Join(t.TempDir(), "t.html")
	r := hence(log.String(), "draw", "-o", page)
	r.want(t, 2, "", "past the limit of 20000 records")
	r.want(t, 2, "", "-where")
	if _, err := os.Stat(page); err == nil {
		t.Error("a page was written")
	}
	advice := strings.Fields(regexp.MustCompile(`-since \S+ -until \S+Z`).FindString(r.stderr))
	hence(log.String(), append([]string{"draw", "-o", page}, advice...)...).want(t, 0, "", "wrote")
}

func TestDrawFiltersByLevelInAnyFormat(t *testing.T) {
	log := "ERROR failed hlc=" + stamp(1, 1) + "\nINFO fine hlc=" + stamp(2, 1) + "\n" + `{"L":"ERROR","hlc":"` + stamp(3, 1) + `"}`
	hence(log, "draw", "-o", writeFile(t, "page.html", ""), "-where", "level=ERROR").want(t, 0, "", "2 records")
}
