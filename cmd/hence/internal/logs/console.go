package logs

import "bytes"

// cutLevel returns the level that starts a console line, perhaps after a time
// and a caller, and what follows it.
func cutLevel(line []byte) (level, rest []byte) {
	const mostWords = 4 // as in "Dec 21 10:15:00 main.go:9:"
	for range mostWords {
		word := firstWord(line)
		if !precedesLevel(word) {
			break
		}
		line = skipSpace(line[len(word):])
	}
	line = bytes.TrimPrefix(line, []byte("["))
	n := 0
	for n < len(line) && isLetter(line[n]) {
		n++
	}
	switch string(line[:n]) {
	case "TRACE", "DEBUG", "INFO", "WARN", "WARNING", "ERROR", "FATAL", "PANIC", "DPANIC",
		"TRAC", "DEBU", "ERRO", "FATA", "PANI", "TRC", "DBG", "INF", "WRN", "ERR", "FTL", "PNC":
		return line[:n], line[n:]
	case "debug", "info", "warn", "error", "dpanic", "panic", "fatal":
		if n < len(line) && line[n] == '\t' { // zap; "panic: " starts a stack trace
			return line[:n], line[n:]
		}
	}
	return nil, nil
}

func precedesLevel(word []byte) bool {
	switch string(word) {
	case "":
		return false
	case "<nil>", // zerolog, for a record without a time
		"Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec":
		return true
	}
	return isDigit(word[0]) || word[len(word)-1] == ':' && bytes.Contains(word, []byte(".go:"))
}

func firstWord(line []byte) []byte {
	if n := bytes.IndexAny(line, " \t"); n >= 0 {
		return line[:n]
	}
	return line
}

// readHead reads the free text before the fields of a console line.
func readHead(head []byte) (wall Wall, level, message []byte) {
	when, _ := cutTime(head)
	if when == nil {
		when = firstWord(head) // zap's seconds since 1970
	}
	level, message = cutLevel(head)
	if inner, ok := bytes.CutPrefix(message, []byte("[")); ok && len(inner) > 0 && isDigit(inner[0]) {
		when, message, _ = bytes.Cut(inner, []byte("]")) // logrus: INFO[time]
	}
	return parseWall(when), level, bytes.Trim(bytes.TrimPrefix(message, []byte("]")), ": \t")
}

// readLead reads the text before the fields of a line in any other format.
func readLead(lead []byte) (d Details) {
	d.Message = lead
	for at, word := range leadingWords(lead) {
		if when, _ := cutTime(bytes.TrimLeft(lead[at:], "[")); when != nil && d.IsZero() {
			d.Wall = parseWall(bytes.TrimRight(when, "],"))
		}
		if d.Level = levelIn(word); d.Level != nil {
			d.Message = lead[at+bytes.Index(word, d.Level)+len(d.Level):]
			break
		}
		if isClock(word) {
			d.Message = lead[at+len(word):]
		}
	}
	d.Message = bytes.Trim(d.Message, "[]:- \t")
	return d
}
