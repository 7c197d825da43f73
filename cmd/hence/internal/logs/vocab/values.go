package vocab

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"time"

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
	"level":          "36654332",                  // GELF has syslog's, and logr writes 0 for info
}

// LevelOf returns the level that a field holds, as a word or as a number.
func LevelOf(name, text []byte) Level {
	_, name = CutGroup(name)
	n, err := strconv.Atoi(string(text))
	switch folded := string(Fold(nil, name)); {
	case err != nil:
		return ParseLevel(text)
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

// A Wall is a reading of a wall clock, as a logger wrote it. It is zero if there is none.
type Wall struct {
	time.Time
	Zoneless     bool // it named no zone, and was read as UTC
	WholeSeconds bool // it had no fraction, so the clock showed up to a second more
}

// ParseWall reads a time as loggers write it. It returns zero for anything
// else, such as a duration in a field called "time".
func ParseWall(b []byte) (w Wall) {
	const shortest, longest = len("1797848100"), 64
	if len(b) < shortest || len(b) > longest {
		return Wall{}
	}
	if syntax.IsDigit(b[0]) && b[4] != '-' && b[4] != '/' && b[2] != ' ' {
		w = parseEpoch(string(b))
	} else {
		w = parseDate(b)
		w.WholeSeconds = w.Nanosecond() == 0 && !bytes.ContainsAny(b[shortest:], ".,")
	}
	if y := w.Year(); y < 1970 || y > 2200 {
		return Wall{}
	}
	return w
}

// parseEpoch reads seconds, milliseconds, microseconds or nanoseconds since
// 1970. Between 1973 and 2200 their magnitudes do not overlap.
func parseEpoch(s string) Wall {
	f, err := strconv.ParseFloat(s, 64)
	if err != nil || f < 1e8 || f > 8e18 {
		return Wall{}
	}
	unit := time.Second
	for limit := 1e11; f >= limit && unit > 1; limit *= 1e3 {
		unit /= 1e3
	}
	if n, err := strconv.ParseInt(s, 10, 64); err == nil && f*float64(unit) < 8e18 {
		return Wall{Time: time.Unix(0, n*int64(unit)), WholeSeconds: unit == time.Second}
	}
	return Wall{Time: time.UnixMicro(int64(f*float64(unit)/1e3 + 0.5))} // a float64 holds no more than that
}

func parseDate(b []byte) (w Wall) {
	if w.UnmarshalText(b) == nil {
		return w
	}
	s := string(b)
	if syntax.IsDigit(s[0]) && len(s) > 11 && s[4] == s[7] && s[2] != ' ' {
		s = s[:4] + "-" + s[5:7] + "-" + s[8:10] + " " + s[11:]
	}
	const date = time.DateTime // Parse takes any fraction after the seconds
	for _, layout := range []string{
		date, date + "Z0700", date + "Z07:00", date + "Z07", date + " Z0700", date + " Z07:00",
		date + " -0700 MST", date + " UTC", time.RFC1123Z, "Mon, 02 Jan 2006 15:04:05 GMT", time.RubyDate,
	} {
		if t, err := time.Parse(layout, s); err == nil {
			return Wall{Time: t, Zoneless: layout == date}
		}
	}
	return Wall{}
}

// The kinds of the usual chain fields. A lower one says more surely which request a record is of.
const (
	TraceID = iota
	CorrelationID
	RequestID

	holdsTraceID // among other things
)

var idKinds = index(map[int]string{
	TraceID:       "traceid oteltraceid xtraceid xb3traceid xraytraceid xamzntraceid operationid",
	CorrelationID: "correlationid xcorrelationid corrid",
	RequestID:     "requestid xrequestid reqid httprequestid",
	holdsTraceID:  "trace comtrace tr traceparent",
})

// ID returns the id in one of the usual chain fields, and its kind. For any other field the id is nil.
func ID(parent, name []byte, v syntax.Value) (kind int, id []byte) {
	var room [64]byte
	group, last := CutGroup(name)
	folded := Fold(room[:0], last)
	if string(folded) == "id" {
		if _, inner := CutGroup(bytes.TrimSuffix(group, []byte("."))); len(inner) > 0 {
			parent = inner
		}
		folded = Fold(Fold(room[:0], parent), last)
	}
	switch kind, ok := idKinds[string(folded)]; {
	case !ok, Foreign(group) != NoRole, string(last) == "operationId", string(last) == "operation_id": // OpenAPI's, not Azure's
		return 0, nil
	case kind == holdsTraceID:
		return TraceID, TraceIn(v.Raw)
	case kind == TraceID:
		return kind, bytes.ToLower(v.Text())
	default:
		return kind, v.Text()
	}
}

// TraceIn returns the trace id in a traceparent or in the path of a trace, or nil.
func TraceIn(text []byte) []byte {
	for part := range bytes.FieldsFuncSeq(text[:min(len(text), 200)], func(r rune) bool { return r == '/' || r == '-' }) {
		if len(part) == 32 && len(bytes.Trim(part, "0123456789abcdef")) == 0 {
			return part
		}
	}
	return nil
}

var noIDs = strings.Fields("null nil <nil> none n/a unknown undefined")

// IsID reports whether text is an id, and not one of the ways to write that there is none.
func IsID(text []byte) bool {
	return len(bytes.Trim(text, "0- ")) > 0 && (len(text) > len("undefined") || !slices.Contains(noIDs, strings.ToLower(string(text))))
}
