package vocab

import (
	"bytes"
	"iter"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

// A Head is how a console logger starts a record: with a time, a level or a
// place in the source, perhaps behind some prefix.
type Head struct {
	Time, Level []byte
	Start, End  int // in the line; the message follows End, which is 0 if there is no head
}

// Words returns the first words of a line, with where each starts. They end before a quotation or JSON.
func Words(line []byte) iter.Seq2[int, []byte] {
	const most, longest = 12, 1 << 10
	line, _, _ = bytes.Cut(line[:min(len(line), longest)], []byte("\n"))
	return func(yield func(int, []byte) bool) {
		rest := syntax.SkipSpace(line)
		for n := 0; n < most && len(rest) > 0 && rest[0] != '{' && rest[0] != '"'; n++ {
			size := 0
			for size < len(rest) && !syntax.IsSpace(rest[size]) {
				size++
			}
			if !yield(len(line)-len(rest), rest[:size]) || bytes.IndexByte(rest[:size], '"') >= 0 {
				return
			}
			rest = syntax.SkipSpace(rest[size:])
		}
	}
}

// ReadHead returns the head of a line. Logfmt has none, and neither has an indented line, unless a level starts it.
func ReadHead(line []byte) (h Head) {
	const mostProse = 3
	prose, date := 0, -1
	for at, word := range Words(line) {
		ok := h.take(line, at, word, date)
		if !ok && h.Level != nil || syntax.IsSpace(line[0]) && h.Level == nil || at == 0 && IsField(word) {
			break
		}
		if !IsDated(word) {
			date = -1
		} else if date < 0 {
			date = at
		}
		if IsProse(word) {
			if prose++; prose > mostProse {
				break
			}
		}
	}
	return h
}

// take adds the word at line[at:] to the head, if it can be part of one. The words from date on are parts of a date.
func (h *Head) take(line []byte, at int, word []byte, date int) bool {
	end := at + len(word)
	if date < 0 {
		date = at
	}
	level, after := levelIn(line[at:], len(word))
	switch {
	case level != nil && h.Level == nil:
		h.Level, end = level, at+after
		if inner, _, ok := bytes.Cut(line[end:min(len(line), end+40)], []byte("]")); ok && syntax.Starts(inner, '[') {
			h.Time, end = inner[1:], end+len(inner) // logrus: INFO[time]
		} else if h.Time == nil && date < at {
			h.Time = bytes.TrimSpace(line[date:at]) // zap's seconds since 1970
		}
	case isClock(word) && (h.Level == nil || h.Time == nil):
		h.Time = bytes.Trim(line[date:end], "[],|")
	case !isCaller(word):
		return IsDated(word)
	}
	if h.End == 0 {
		h.Start = date
	}
	h.End = end
	return true
}

// levelIn returns the level in the first n bytes of line, a word such as "[INFO]",
// "INFO:root:started", "app.INFO:" or "info:", and where it ends. A plain "error" is only a word.
func levelIn(line []byte, n int) (level []byte, end int) {
	word := line[:min(n, 64)]
	if isKlog(word) {
		return word[:1], n
	}
	for start := 0; start < len(word); start = end + 1 {
		for end = start; end < len(word) && syntax.IsLetter(word[end]); {
			end++
		}
		if syntax.Starts(word[end:], '=') || syntax.Starts(word[end:], '"') {
			break
		}
		if part := word[start:end]; len(part) > 2 && isMarked(line, start, end) && ParseLevel(part) != NoLevel {
			return part, end
		}
	}
	return nil, 0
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

// isKlog reports whether a word is a level and a date, as in "E1221".
func isKlog(word []byte) bool {
	return len(word) == len("I1221") && bytes.IndexByte([]byte("IWEF"), word[0]) >= 0 && syntax.IsDigit(word[1]) && IsDated(word[1:])
}

// isClock reports whether a word holds a time of day.
func isClock(word []byte) bool {
	before, rest, _ := bytes.Cut(word, []byte(":"))
	return len(before) > 0 && len(rest) >= 4 && syntax.IsDigit(before[len(before)-1]) && syntax.IsDigit(rest[0]) && syntax.IsDigit(rest[1]) &&
		(rest[2] == ':' || rest[3] == 'M') && !bytes.ContainsAny(before, `="`) && syntax.IndexStamp(word) < 0
}

func isCaller(word []byte) bool {
	_, line, ok := bytes.Cut(word, []byte(".go:"))
	return ok && len(line) > 0 && len(bytes.TrimLeft(line, "0123456789:]>")) == 0
}

var months = index(map[bool]string{true: "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"})

// IsDated reports whether a word may be part of a date or a time, or is mere punctuation.
func IsDated(word []byte) bool {
	for len(word) > 0 && !syntax.IsAlnum(word[0]) {
		word = word[1:]
	}
	if len(word) > 0 && syntax.IsLetter(word[0]) {
		return months[string(word)] || string(word) == "nil>" // which zerolog writes for no time
	}
	return len(bytes.TrimLeft(word, "0123456789/-.:,]e+")) == 0 || isClock(word)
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
	word = bytes.TrimRight(word, ":,.")
	for i, c := range word {
		if !syntax.IsLetter(c) && c < 0x80 || i > 0 && c < 'a' {
			return false
		}
	}
	return len(word) > 0
}

// IsCrash reports whether a line without a head is a runtime's report of a panic or an exception.
func IsCrash(line []byte) bool {
	for _, word := range Words(line) {
		name, ok := bytes.CutSuffix(word, []byte(":"))
		if bytes.IndexByte(word, '=') >= 0 {
			break
		}
		if ok && (string(name) == "panic" || bytes.HasSuffix(name, []byte("Error")) || bytes.HasSuffix(name, []byte("Exception"))) {
			return true
		}
	}
	return bytes.HasPrefix(line, []byte("fatal error: "))
}
