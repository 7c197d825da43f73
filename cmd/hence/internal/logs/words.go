package logs

import (
	"bytes"
	"iter"
)

// headWords is how many words of a line may stand before its message.
const headWords = 12

// leadingWords returns the first words of a line, with where each starts.
func leadingWords(line []byte) iter.Seq2[int, []byte] {
	const longest = 1 << 10
	line = line[:min(len(line), longest)]
	return func(yield func(int, []byte) bool) {
		rest := skipSpace(line)
		for n := 0; n < headWords && len(rest) > 0; n++ {
			word := firstWord(rest)
			if !yield(len(line)-len(rest), word) {
				return
			}
			rest = skipSpace(rest[len(word):])
		}
	}
}

// lastWord returns the word before the space that ends text, or nil if no space ends it.
func lastWord(text []byte) []byte {
	trimmed := bytes.TrimRight(text, " ")
	if len(trimmed) == len(text) {
		return nil
	}
	const longest = 64
	trimmed = trimmed[max(len(trimmed)-longest, 0):]
	return trimmed[bytes.LastIndexAny(trimmed, " \t\n")+1:]
}

// endsInField reports whether a logfmt field, not an item of a list, follows text.
func endsInField(text []byte) bool {
	word := lastWord(text)
	return len(word) > 0 && !bytes.ContainsAny(word[len(word)-1:], ",;:[{(")
}

// isProse reports whether a word could be part of a sentence.
func isProse(word []byte) bool {
	word = bytes.TrimRight(word, ":,.")
	for i, c := range word {
		if !isLetter(c) && c < 0x80 || i > 0 && c < 'a' {
			return false
		}
	}
	return len(word) > 0 && levelIn(word) == nil
}

func allProse(text []byte) bool {
	for _, word := range leadingWords(text) {
		if !isProse(word) {
			return false
		}
	}
	return len(skipSpace(text)) > 0
}

// levelIn returns the level in a word such as "[INFO]", "INFO:root:started",
// "app.INFO:" or "info:", or nil. A plain "error" is only a word.
func levelIn(word []byte) []byte {
	start := 0
	for n := 0; n <= len(word) && n < 64; n++ {
		if n < len(word) && isLetter(word[n]) {
			continue
		}
		var room foldedName
		switch part := word[start:n]; string(room.fold(part)) {
		case "trace", "debug", "info", "notice", "warn", "warning", "error", "fatal", "critical", "severe",
			"dbg", "inf", "wrn", "err", "ftl", "crit", "dbug":
			marked := start == 1 && (word[0] == '[' || word[0] == '<') ||
				start == 0 && n < len(word) && word[n] == ':' && part[0] > 'Z' && part[0]|0x20 != 'e'
			if (n == len(word) || word[n] != '=') && (part[1] <= 'Z' || marked) {
				return part
			}
		}
		if n < len(word) && (word[n] == '=' || word[n] == '"') {
			break
		}
		start = n + 1
	}
	return nil
}

func hasLevel(text []byte) bool {
	for _, word := range leadingWords(text) {
		if levelIn(word) != nil {
			return true
		}
	}
	return false
}

// isClock reports whether a word holds a time of day.
func isClock(word []byte) bool {
	i := bytes.IndexByte(word, ':')
	if at, _ := indexTimestamp(word); i < 1 || at >= 0 || bytes.ContainsAny(word[:i], `="`) {
		return false
	}
	rest := word[i+1:]
	return isDigit(word[i-1]) && len(rest) >= 4 && isDigit(rest[0]) && isDigit(rest[1]) && (rest[2] == ':' || rest[3] == 'M')
}

// isHeaded reports whether a line starts as a logger starts a record: with a
// time, a level or a place in the source, perhaps behind some prefix.
func isHeaded(line []byte) bool {
	if len(line) == 0 || isSpace(line[0]) && !hasLevel(firstWord(skipSpace(line))) {
		return false
	}
	prose := 0
	for _, word := range leadingWords(line) {
		if isClock(word) || levelIn(word) != nil || bytes.Contains(word, []byte(".go:")) && bytes.HasSuffix(word, []byte(":")) {
			return true
		}
		if isProse(word) {
			prose++
		}
		if prose > 3 || word[0] == '{' || word[0] == '"' {
			break
		}
	}
	return false
}

// isIndented reports whether a line stands in from the margin, as in a stack trace or a dump.
func isIndented(line []byte) bool { return len(line) > 0 && isSpace(line[0]) && !isHeaded(line) }

// isCrash reports whether a line is a runtime's report of a panic or an exception.
func isCrash(line []byte) bool {
	for _, word := range leadingWords(line) {
		switch name, ok := bytes.CutSuffix(word, []byte(":")); {
		case isClock(word), levelIn(word) != nil, bytes.ContainsAny(word, `="{`):
			return false
		case ok && (string(name) == "panic" || bytes.HasSuffix(name, []byte("Error")) || bytes.HasSuffix(name, []byte("Exception"))):
			return true
		}
	}
	return bytes.HasPrefix(line, []byte("fatal error: "))
}
