package vocab

import (
	"bytes"
	"regexp"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

// A Head is how a console logger starts a record: with a time, a level or a
// place in the source, perhaps behind some prefix.
type Head struct {
	Time, Level []byte
	Start, End  int // in the line; the message follows End, which is 0 if there is no head
}

// wordAt returns where the first word from an offset on starts and ends. It is empty at the end of the line, at a quotation and at JSON.
func wordAt(line []byte, from int) (start, end int) {
	for start = from; start < len(line) && (line[start] == ' ' || line[start] == '\t' || line[start] == '|'); {
		start++
	}
	for end = start; end < len(line) && line[end] > '"' && line[end]-'{' > 1; { // "|" follows "{" in ASCII
		end++
	}
	return start, end
}

// ReadHead returns the head of a line. Logfmt has none, and neither has an indented line, unless a level starts it.
func ReadHead(line []byte) (h Head) {
	const longest, mostProse = 256, 3
	if line = line[:min(len(line), longest)]; IsField(line) {
		return h
	}
	date := 0         // the words from here on may be parts of one
	prose := 0        // how many words of a sentence have been passed
	detached := false // some other word stands after the head so far
	for at, end := wordAt(line, 0); at < end && prose <= mostProse; at, end = wordAt(line, end) {
		word, headEnd := line[at:end], 0
		date = min(date, at)
		switch level, n := levelIn(line[at:], len(word)); {
		case h.Level == nil && level != nil:
			if h.Level, headEnd = level, at+n; syntax.Starts(line[headEnd:], '[') { // logrus: INFO[time]
				h.Time, _, _ = bytes.Cut(line[headEnd+1:], []byte("]"))
				headEnd += 1 + len(h.Time)
			} else if h.Time == nil && date < at {
				h.Time = line[date:at] // zap's seconds since 1970
			}
		case h.Level == nil && syntax.IsSpace(line[0]):
			return h
		case h.Time == nil && isClock(word):
			if h.Time, headEnd = word, end; len(word) < len(time.DateTime) {
				h.Time = line[date:end]
			}
		case isCaller(word) && (!detached || word[len(word)-1] == ':'):
			headEnd = end
		case IsDated(word):
			continue
		case h.Level != nil: // the head does not go on after any other word
			return h
		case IsProse(word):
			prose++
		}
		if headEnd > 0 && h.End == 0 {
			h.Start = date
		}
		h.End, date, detached = max(h.End, headEnd), len(line), headEnd == 0
	}
	return h
}

func isCaller(word []byte) bool {
	_, number, _ := bytes.Cut(word, []byte(".go:"))
	return len(number) > 0 && len(number) < 7 && syntax.IsDigit(number[0])
}

// levelIn returns the level in the first n bytes of line, a word such as "[INFO]", "INFO:root:started",
// "app.INFO:", "info:" or klog's "E1221", and where it ends. A plain "error" is only a word.
func levelIn(line []byte, n int) (level []byte, end int) {
	word := line[:min(n, 64)]
	if n == len("E1221") && strings.IndexByte("IWEF", word[0]) >= 0 && IsDated(word[1:]) {
		return word[:1], n
	}
	for start := 0; start < len(word) && !syntax.IsDigit(word[0]); start = end + 1 {
		for end = start; end < len(word) && syntax.IsLetter(word[end]); {
			end++
		}
		if syntax.Starts(word[end:], '=') {
			break
		}
		if end-start > 2 && isMarked(line, start, end) && ParseLevel(word[start:end]) != NoLevel {
			return word[start:end], end
		}
	}
	return nil, 0
}

// isClock reports whether a word holds a time of day, and is neither a field nor a stamp.
func isClock(word []byte) bool {
	i := bytes.IndexByte(word, ':')
	return i > 0 && len(word) > i+4 && syntax.IsDigit(word[i-1]) && syntax.IsDigit(word[i+1]) && (word[i+3] == ':' || word[i+4] == 'M') &&
		bytes.IndexByte(word[:i], '=') < 0 && syntax.IndexStamp(word) < 0
}

// IsDated reports whether a word may be part of a date or a time, or is mere punctuation.
func IsDated(word []byte) bool {
	for _, c := range word {
		if syntax.IsLetter(c) && (c != 'e' || !syntax.IsDigit(word[0])) {
			const months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec "
			return isClock(word) || len(word) == 3 && word[0] <= 'Z' && strings.Contains(months, string(word)+" ") ||
				string(word) == "<nil>" || len(word) == 2 && word[1] == ',' // zerolog's for no time, and Ruby's "I,"
		}
	}
	return true
}

// isMarked reports whether line[start:end] stands out: by capitals, brackets, zap's tab or a colon.
func isMarked(line []byte, start, end int) bool {
	switch word := string(line[start:end]); {
	case line[start+1] <= 'Z':
		return word != "FAIL"
	case start > 0:
		return start == 1 && (line[0] == '[' || line[0] == '<')
	case word == "error" || word == "err" || word == "panic":
		return syntax.Starts(line[end:], '\t') // with a colon, these also start the text of an error
	}
	return line[0] > 'Z' && (syntax.Starts(line[end:], '\t') || syntax.Starts(line[end:], ':'))
}

// IsField reports whether b starts as logfmt does.
func IsField(b []byte) bool {
	n := NameLen(b)
	return n > 0 && syntax.Starts(b[n:], '=')
}

// NameLen returns the length of the name of a field, a container or a pod at the start of b.
func NameLen(b []byte) (n int) {
	for n < len(b) && (syntax.IsAlnum(b[n]) || b[n] == '-' || b[n] == '_' || b[n] == '.' || b[n] == '/' || b[n] == '@') {
		n++
	}
	return n
}

// IsProse reports whether a word could be part of a sentence.
func IsProse(word []byte) bool {
	for i, c := range word {
		if !syntax.IsLetter(c) && c < 0x80 || i > 0 && c < 'a' {
			return i > 0 && i == len(word)-1 && strings.IndexByte(":,.", c) >= 0
		}
	}
	return len(word) > 0
}

// IsCrash reports whether a line without a head is a runtime's report of a panic or an exception.
func IsCrash(line []byte) bool {
	return bytes.Contains(line, []byte(": ")) && crash.Match(line[:min(len(line), 256)])
}

var crash = regexp.MustCompile(`^fatal error: |^[^="{\n]*(\bpanic|Error|Exception): `)
