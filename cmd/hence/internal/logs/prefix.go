package logs

import (
	"bytes"
	"time"
)

const escape = 0x1b

// appendUncoloured appends s without its terminal control sequences.
func appendUncoloured(dst, s []byte) []byte {
	for {
		i := bytes.IndexByte(s, escape)
		if i < 0 {
			return append(dst, s...)
		}
		dst, s = append(dst, s[:i]...), s[i+1:]
		if len(s) > 0 && (s[0] == '[' || s[0] == '(') {
			n := 1
			for n < len(s) && s[n] >= 0x20 && s[n] < 0x40 {
				n++
			}
			s = s[min(n+1, len(s)):]
		}
	}
}

// uncolour returns line without control sequences, using buf if it has any.
func uncolour(buf *[]byte, line []byte) []byte {
	if bytes.IndexByte(line, escape) < 0 {
		return line
	}
	*buf = appendUncoloured((*buf)[:0], line)
	return *buf
}

// cutPrefix removes the prefixes that have a fixed form.
func cutPrefix(line []byte) (source, when, rest []byte) {
	source, rest = cutSource(line)
	when, rest = cutTime(rest)
	return source, when, rest
}

// isLoggersTime reports whether a time that cutTime found is the start of a
// record. A container runtime puts one in RFC 3339 before every line.
func isLoggersTime(when []byte) bool {
	const date = len("2006-01-02")
	return len(when) > date && when[date] == ' '
}

// cutSource removes the prefix of docker compose logs ("api-1  | ") or of
// kubectl logs --prefix ("[pod/api-7d9f/app] "), and returns the name in it.
func cutSource(line []byte) (source, rest []byte) {
	if after, ok := bytes.CutPrefix(line, []byte("[pod/")); ok {
		if n := nameLen(after); n < len(after) && after[n] == ']' {
			return after[:n], cutOneSpace(after[n+1:])
		}
	}
	if n := nameLen(line); n > 0 && n < len(line) && line[n] == ' ' {
		if after := skipSpace(line[n:]); len(after) > 0 && after[0] == '|' {
			return line[:n], cutOneSpace(after[1:])
		}
	}
	return nil, line
}

// nameLen returns the length of the container or pod name at the start of b.
func nameLen(b []byte) int {
	const longest = 512
	for i, c := range b[:min(len(b), longest)] {
		if !isLetter(c) && !isDigit(c) && c != '-' && c != '_' && c != '.' && c != '/' && c != '@' {
			return i
		}
	}
	return min(len(b), longest)
}

// cutTime removes the time that --timestamps, or Go's log package, puts in
// front of a line.
func cutTime(line []byte) (when, rest []byte) {
	const date = len("2006-01-02")
	if len(line) < len("2006-01-02T15:04:05") || !isDigit(line[0]) || !isDigit(line[date-1]) ||
		line[4] != line[7] || line[13] != ':' || line[16] != ':' {
		return nil, line
	}
	n := date + 1
	for n < len(line) && !isSpace(line[n]) {
		n++
	}
	if n > len(time.RFC3339Nano) {
		return nil, line // such as a bare stamp
	}
	return line[:n], line[min(n+1, len(line)):]
}

// cutCRI removes what follows the time in a Kubernetes node's own log files:
// the stream, then F for a full line or P for a part of one.
func cutCRI(line []byte) (stream []byte, partial bool, rest []byte) {
	const n = len("stdout")
	if len(line) < n+2 || !isStream(line[:n]) || line[n] != ' ' || line[n+1] != 'F' && line[n+1] != 'P' ||
		len(line) > n+2 && line[n+2] != ' ' {
		return nil, false, line
	}
	return line[:n], line[n+1] == 'P', cutOneSpace(line[n+2:])
}

func isStream(b []byte) bool { return string(b) == "stdout" || string(b) == "stderr" }
func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isLetter(c byte) bool   { return 'a' <= c|0x20 && c|0x20 <= 'z' }

func cutOneSpace(b []byte) []byte { return bytes.TrimPrefix(b, []byte(" ")) }
