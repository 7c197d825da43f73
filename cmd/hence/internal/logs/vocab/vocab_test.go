package vocab

import (
	"fmt"
	"testing"
	"time"
)

func TestHeads(t *testing.T) {
	for line, want := range map[string]string{ // prefix, time, level and the rest
		"2026/12/21 10:15:00 INFO paid":           "|2026/12/21 10:15:00|INFO| paid",
		"pod app 10:15AM WRN main.go:9 > paid":    "pod app |10:15AM|WRN| > paid",
		"ERRO[0007] paid":                         "|0007|ERRO|] paid",
		"E1221 10:15:00.1   7 main.go:9] \"a\"":   "|10:15:00.1|E| \"a\"",
		"10:15:00 paid (main.go:9)":               "|10:15:00|| paid (main.go:9)",
		"error: no such file":                     "|||error: no such file",
		"\tat 10:15:00":                           "|||\tat 10:15:00",
		"\tmain.go:9 +0x1d":                       "|||\tmain.go:9 +0x1d",
		"msg=ERROR time=10:15:00":                 "|||msg=ERROR time=10:15:00",
		"it was well after ten, at 10:15:00 even": "|||it was well after ten, at 10:15:00 even",
	} {
		h := ReadHead([]byte(line))
		if got := fmt.Sprintf("%s|%s|%s|%s", line[:h.Start], h.Time, h.Level, line[h.End:]); got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}

func TestPrecision(t *testing.T) {
	for want, texts := range map[time.Duration][]string{
		time.Second:      {"2026-12-21T10:15:00Z", "2026/12/21 10:15:00", "Mon, 21 Dec 2026 10:15:00 GMT", "1797848100"},
		time.Millisecond: {"2026-12-21T10:15:00.000Z", "2026-12-21T10:15:00.1Z", "2026-12-21 10:15:00,000", "1797848100.0", "1797848100000"},
		time.Microsecond: {"2026-12-21T11:15:00.123000+01:00", "1797848100.123000", "1797848100123000"},
		time.Nanosecond:  {"2026-12-21T10:15:00.123000000Z", "1797848100123000000"},
	} {
		for _, text := range texts {
			if w := ParseWall([]byte(text)); w.Unix() != 1797848100 || w.Precision != want {
				t.Errorf("%s: got %v, to within %v", text, w, w.Precision)
			}
		}
	}
}

func ExampleLevelOf() {
	fmt.Println(LevelOf([]byte("level"), []byte("eror")), LevelOf([]byte("level"), []byte("40")), LevelOf([]byte("PRIORITY"), []byte("6")))
	// Output: ERROR WARN INFO
}
