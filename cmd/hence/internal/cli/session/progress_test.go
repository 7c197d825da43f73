package session

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/internal/backport/synctest"
)

func TestProgress(t *testing.T) {
	for terminal, want := range map[bool]string{
		true:  "\rhence: reading, 50%\r                   \rnotice\n",
		false: "notice\n",
	} {
		synctest.Test(t, func(t *testing.T) {
			var screen strings.Builder
			p := &Progress{Stderr: &screen, Terminal: terminal}
			p.Start("reading", 4)
			fmt.Fprint(p, "x") // too soon to show
			time.Sleep(time.Second)
			fmt.Fprint(p, "x")
			p.println("notice")
			p.Start("", 0)
			time.Sleep(time.Second)
			if fmt.Fprint(p, "x"); screen.String() != want {
				t.Errorf("got %q, want %q", screen.String(), want)
			}
		})
	}
}
