package vocab

import (
	"bytes"
	"strconv"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

// A Level is how grave a record is, whatever its logger calls that.
type Level uint8

// The levels, in their order.
const (
	NoLevel Level = iota
	Trace
	Debug
	Info
	Warn
	Error
	Fatal
)

func (l Level) String() string {
	return [...]string{"", "TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"}[l]
}

var levels = index(map[Level]string{
	Trace: "t trace trac trc trce verbose vrb finest finer",
	Debug: "d debug debu dbg dbug fine",
	Info:  "i info inf information informational notice",
	Warn:  "w warn warning wrn",
	Error: "e error erro eror err severe fail",
	Fatal: "f fatal fata ftl panic pani pnc dpanic critical crit alert emerg emergency",
})

// ParseLevel returns the level that a word such as "warning", "ERRO" or "INFO+2" means.
func ParseLevel(word []byte) Level {
	var room [16]byte
	folded := Fold(room[:0], word[:min(len(word), len(room))])
	for len(folded) > 3 && syntax.IsDigit(folded[len(folded)-1]) {
		folded = folded[:len(folded)-1]
	}
	return levels[string(folded)]
}

// scales holds the level of each number from 0, as the digit of its constant, by the field that has the number.
var scales = map[string]string{
	"priority":       "66654332", // syslog and the journal
	"severity":       "66654332",
	"severitylevel":  "23456",                     // Azure
	"severitynumber": "0111122223333444455556666", // OpenTelemetry
	"level":          "322543325",                 // logr's up to 2, slog's 4 and 8, and otherwise syslog's
}

// LevelOf returns the level that a field holds, as a word or as a number.
func LevelOf(name, text []byte) Level {
	if level := ParseLevel(text); level != NoLevel {
		return level
	}
	_, name = CutGroup(name)
	n, err := strconv.Atoi(string(text))
	switch folded := string(Fold(nil, name)); {
	case err != nil:
	case n >= 0 && n < len(scales[folded]):
		return Level(scales[folded][n] - '0')
	case folded == "levelno" && n >= 0 && n <= 50: // Python
		return Level(n/10 + 1)
	case folded == "level" && n >= 10 && n <= 60: // pino and Bunyan
		return Level(n / 10)
	}
	return NoLevel
}

// SyslogLevel returns the level in the "<11>" that starts a line as syslog sends it.
func SyslogLevel(line []byte) Level {
	priority, _, _ := bytes.Cut(line[:min(len(line), len("<191>"))], []byte(">"))
	if n, err := strconv.ParseUint(string(bytes.TrimPrefix(priority, []byte("<"))), 10, 8); err == nil && line[0] == '<' {
		return Level(scales["priority"][n%8] - '0')
	}
	return NoLevel
}
