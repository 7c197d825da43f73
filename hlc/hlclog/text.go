package hlclog

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"github.com/hence/hence/hlc"
)

const textKey = hlc.Header + "="

var (
	colours = regexp.MustCompile("\x1b\\[[0-9;]*m")

	// Loggers put these first, perhaps behind a prefix of one word.
	timeFirst  = regexp.MustCompile(`^(\S+\s)?\S*?(\d\d:\d\d|\d:\d\d ?(?i:[ap]m)|\d{4}[/-]\d\d[/-]\d\d|\d\.\d+e\+\d\d\s|\d{10}\S*\t|\.go:\d+:)|^[A-Z][a-z]{2} +\d+ \d\d:`)
	levelFirst = regexp.MustCompile(`^(<nil> )?\[?((TRAC|DEBU|INFO|WARN|ERRO|FATA|D?PANI)[A-Z]*|TRC|DBG|INF|WRN|ERR|FTL|PNC)\b|^(debug|info|warn|error|d?panic|fatal)\t`)
	fieldFirst = regexp.MustCompile(`^[\w.@-]+=`)
)

// A record is the first line of a record, as far as it tells where the next one starts.
type record struct {
	begun bool
	line  []byte // nil for JSON
}

// continuesWith reports whether line belongs to r, as a stack trace or the rest of a message does.
func (r record) continuesWith(line []byte) bool {
	text := bytes.TrimLeft(line, space)
	switch {
	case len(text) == 0:
		return line[len(line)-1] == '\n'
	case !r.begun:
		return false
	case len(text) < len(line):
		return r.line != nil || text[0] != '{'
	}
	opening := openingOf(r.line)
	return opening != nil && opening != fieldFirst && !opening.Match(uncoloured(line)) // logfmt escapes its line ends
}

// openingOf returns the pattern that a record's first line starts with, or nil.
func openingOf(line []byte) *regexp.Regexp {
	line = uncoloured(line)
	for _, opening := range [...]*regexp.Regexp{fieldFirst, levelFirst, timeFirst} {
		if opening.Match(line) {
			return opening
		}
	}
	return nil
}

func uncoloured(line []byte) []byte {
	if bytes.IndexByte(line, '\x1b') < 0 {
		return line
	}
	return colours.ReplaceAll(line, nil)
}

// takeText takes the first line of a record of text, which starts at index at of its write.
func (s *splitter) takeText(line []byte, at int) {
	if s.midLine = line[len(line)-1] != '\n'; s.midLine {
		s.opening = openingOf(line)
	}
	switch {
	case hasField(line, s.node):
	case s.midLine: // its end may be in the middle of a word
		s.slots = append(s.slots, slot{at, textKey, " "})
	default:
		s.slots = append(s.slots, slot{at + len(bytes.TrimRight(line, "\r\n")), " " + textKey, ""})
	}
}

// hasField reports whether a line of text has our field, and does not merely quote one.
// After free text, nothing tells a field from the end of the message. It counts there only
// if it is from this node, since another's is likely to be a stamp that was received.
func hasField(line []byte, node hlc.NodeID) bool {
	if !bytes.Contains(line, []byte(hlc.Header)) {
		return false
	}
	line = uncoloured(line)
	if i := bytes.LastIndex(line, []byte("\t{\"")); i >= 0 && hasMember(line[i:]) {
		return true // zap's console has its fields in JSON
	}
	found, freeText := false, false
	for rest := strings.TrimSpace(string(line)); rest != ""; {
		var word string
		word, rest = cutWord(rest)
		if value, ours := strings.CutPrefix(word, textKey); ours {
			t, err := hlc.Parse(strings.Trim(value, `"`))
			found = found || err == nil && (!freeText || t.Node() == node)
		} else if !fieldFirst.MatchString(word) {
			found, freeText = false, true
		}
	}
	return found
}

// cutWord splits text at its first space outside quotes and brackets.
func cutWord(text string) (word, rest string) {
	for i, depth := 0, 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			quoted, err := strconv.QuotedPrefix(text[i:])
			if err != nil {
				return text, ""
			}
			i += len(quoted) - 1
		case '[', '{':
			depth++
		case ']', '}':
			depth = max(depth-1, 0)
		case ' ', '\t':
			if depth == 0 {
				return text[:i], strings.TrimLeft(text[i:], space)
			}
		}
	}
	return text, ""
}
