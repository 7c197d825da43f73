package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

type entry = map[string]any

// journalText is how the journal exports a message: as the numbers of its bytes, unless it is printable.
func journalText(text string) any {
	if utf8.ValidString(text) && !strings.Contains(text, "\x1b") {
		return text
	}
	numbers := make([]int, len(text))
	for i := range numbers {
		numbers[i] = int(text[i])
	}
	return numbers
}

// drivers write piece i of the n pieces of a container's line.
var drivers = map[string]func(container, text string, i, n int) entry{
	"fluentd": func(container, text string, i, n int) entry {
		return entry{"container_name": container, "source": "stdout", "log": text,
			"partial_message": "true", "partial_id": container, "partial_ordinal": fmt.Sprint(i + 1), "partial_last": fmt.Sprint(i == n-1)}
	},
	"journald": func(container, text string, i, n int) entry {
		e := entry{"CONTAINER_NAME": container, "MESSAGE": journalText(text),
			"CONTAINER_PARTIAL_ID": container, "CONTAINER_PARTIAL_ORDINAL": fmt.Sprint(i + 1), "CONTAINER_PARTIAL_LAST": fmt.Sprint(i == n-1)}
		if i < n-1 {
			e["CONTAINER_PARTIAL_MESSAGE"] = "true"
		}
		return e
	},
	"systemd": func(container, text string, i, n int) entry {
		e := entry{"SYSLOG_IDENTIFIER": container, "_STREAM_ID": container, "MESSAGE": journalText(text)}
		if i < n-1 {
			e["_LINE_BREAK"] = "line-max"
		}
		return e
	},
}

// inPieces writes m1 to m6 in pieces that cut through characters and stamps. Two containers take turns.
func inPieces(driver string) (entries []entry) {
	const size = 41
	record := `{"msg":"$M","text":"` + strings.Repeat("ö", size) + `","hlc":"$H","hlc_cause":"$C"}`
	if driver == "fluentd" { // its JSON cannot hold half a character
		record = strings.ReplaceAll(record, "ö", "o")
	}
	for _, pair := range [][2]int{{2, 5}, {4, 3}, {6, 1}} {
		var pieces [2][][]byte
		for k, n := range pair {
			pieces[k] = slices.Collect(slices.Chunk([]byte(shape{record: record}.of(n)), size))
		}
		for i := range pieces[0] {
			for k, container := range []string{"billing", "api"} {
				entries = append(entries, drivers[driver](container, string(pieces[k][i]), i, len(pieces[k])))
			}
		}
	}
	return entries
}

func export(t *testing.T, prefix, indent string, entries []entry) string {
	t.Helper()
	var b bytes.Buffer
	out := json.NewEncoder(&b)
	out.SetIndent("", indent)
	for _, e := range entries {
		b.WriteString(prefix)
		if err := out.Encode(e); err != nil {
			t.Fatal(err)
		}
	}
	return b.String()
}

func TestPiecesAreJoined(t *testing.T) {
	for driver := range drivers {
		entries := inPieces(driver)
		logs := []string{export(t, "", "", entries), export(t, "", "  ", entries), export(t, "2026-12-21T10:15:00Z\tdocker.a\t", "", entries)}
		if slices.Reverse(entries); driver != "systemd" { // which does not number them
			logs = append(logs, export(t, "", "", entries))
		}
		for _, log := range logs {
			hence(log, "check").want(t, 0, "Checked 6 records, 6 with a cause, in 1 input: all in order.", "")
			hence(hence(log, "sort").stdout, "check").want(t, 0, "Checked 6 records, 6 with a cause", "")
			if r := hence(log, "sort", "-pretty", "-where", "service=api"); messagesIn(r.stdout) != "m1m3m5" {
				t.Errorf("%s: %+v", driver, r)
			}
		}
	}
}

func TestAMissingPieceIsReported(t *testing.T) {
	entries := inPieces("journald")
	for _, lost := range []int{0, 2, len(entries) - 1} {
		log := export(t, "", "", slices.Delete(slices.Clone(entries), lost, lost+1))
		hence(log, "check").want(t, 2, "as far as they could be read", "a piece of a long line")
	}
}

func TestTheJournalsBytesAndGaps(t *testing.T) {
	var entries []entry
	for _, n := range []int{2, 4, 6, 1, 3, 5} {
		entries = append(entries, entry{"MESSAGE": journalText(shape{record: "\x1b[32mINF\x1b[0m $M hlc=$H hlc_cause=$C"}.of(n))})
	}
	compact := export(t, "", "", entries)
	for _, log := range []string{compact, strings.ReplaceAll(compact, ",", ", "), export(t, "", "\t", entries)} {
		hence(log, "check").want(t, 0, "Checked 6 records, 6 with a cause, in 1 input: all in order.", "")
	}
	withheld := []entry{{"MESSAGE": nil}}
	for _, gap := range []string{export(t, "", "", withheld), export(t, "", " ", withheld), "Dec 21 10:15:00 host api[7]: [4.1K blob data]\n"} {
		hence(gap+compact, "check").want(t, 2, "as far as they could be read", "stdin:1: the message is missing")
		hence(gap, "check").want(t, 2, "", "journalctl --all")
	}
}
