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

// wordAt returns where the first word from an offset on starts and ends. It is empty
// at the end of the line, at a quotation, at JSON, and beyond the reach of a head.
func wordAt(line []byte, from int) (start, end int) {
	line = line[:min(len(line), 256)]
	for start = from; start < len(line) && (line[start] == ' ' || line[start] == '\t' || line[start] == '|'); {
		start++
	}
	for end = start; end < len(line) && line[end] > '"' && line[end] != '{' && line[end] != '|'; {
		end++
	}
	return start, end
}

// ReadHead returns the head of a line. Logfmt has none, and neither has an indented line, unless a level starts it.
func ReadHead(line []byte) (h Head) {
	const mostProse = 3
	if IsField(line) {
		return h
	}
	prose, date := 0, 0 // the words from date on may be parts of one
	for at, end := wordAt(line, 0); at < end && prose <= mostProse; at, end = wordAt(line, end) {
		isTaken := h.take(line, min(date, at), at, end)
		isDated := isTaken || IsDated(line[at:end])
		if !isDated && h.Level != nil || syntax.IsSpace(line[0]) && h.Level == nil {
			break
		}
		if !isDated || isTaken {
			date, _ = wordAt(line, end)
		}
		if !isDated && IsProse(line[at:end]) {
			prose++
		}
	}
	return h
}

// take adds the word line[at:end] to the head, if it is a level, a time or a caller.
func (h *Head) take(line []byte, date, at, end int) bool {
	if level, after := levelIn(line[at:], end-at); level != nil && h.Level == nil {
		h.Level, end = level, at+after
		if inner, _, ok := bytes.Cut(line[end:min(len(line), end+40)], []byte("]")); ok && syntax.Starts(inner, '[') {
			h.Time, end = inner[1:], end+len(inner) // logrus: INFO[time]
		} else if h.Time == nil && date < at {
			h.Time = line[date:at] // zap's seconds since 1970
		}
	} else if isClock(line[at:end]) && (h.Level == nil || h.Time == nil) {
		if h.Time = line[at:end]; end-at < len(time.DateTime) {
			h.Time = line[date:end]
		}
	} else if next, _ := wordAt(line, h.End); !isCaller(line[at:end]) || date > next && line[end-1] != ':' {
		return false
	}
	if h.End == 0 {
		h.Start = date
	}
	h.End = end
	return true
}

// levelIn returns the level in the first n bytes of line, a word such as "[INFO]", "INFO:root:started",
// "app.INFO:", "info:" or klog's "E1221", and where it ends. A plain "error" is only a word.
func levelIn(line []byte, n int) (level []byte, end int) {
	word := line[:min(n, 64)]
	if syntax.IsDigit(word[0]) {
		return nil, 0
	}
	if n == len("E1221") && syntax.IsDigit(word[1]) && strings.IndexByte("IWEF", word[0]) >= 0 && IsDated(word[1:]) {
		return word[:1], n
	}
	for start := 0; start < len(word); start = end + 1 {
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

func isCaller(word []byte) bool {
	i := bytes.IndexByte(word, ':')
	return i > 0 && bytes.HasSuffix(word[:i], []byte(".go")) && len(word) > i+1 && len(word) < i+8 && syntax.IsDigit(word[i+1])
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
