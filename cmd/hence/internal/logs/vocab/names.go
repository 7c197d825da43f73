// Package vocab knows what loggers and collectors mean by their words: the names
// of fields, levels, times, and the head of a console line. Every list of
// spellings is here, so that the stages of the reader know no vendor.
package vocab

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

// A Role is what a field's name says about its value.
type Role uint8

// The roles of fields.
const (
	NoRole Role = iota
	TimeRole
	LevelRole
	LevelNumber // stands for the level, if nothing names that
	Message
	Line  // a collector's field for the line that it collected
	Title // stands for the message, but says nothing of who wrote it
	Service
	App       // stands for the service, if nothing names that
	Container // likewise, after App
	ID        // of whatever its group is

	// The usual chain fields. An earlier one says more surely which request a record is of.
	TraceID
	CorrelationID
	RequestID
	HoldsTraceID // among other things

	Attributes // the record's own fields, kept apart
	Citation   // something that the record speaks of
	Headers
)

var roles = index(map[Role]string{
	TimeRole: "time ts timestamp t asctime datetime date timeunixnano starttimeunixnano starttime realtimetimestamp " +
		"timegenerated timegeneratedutc timemillis",
	LevelRole:     "level lvl severity levelname loglevel l severitytext",
	LevelNumber:   "severitylevel severitynumber priority levelno status",
	Message:       "msg message event m mt shortmessage messagetemplate",
	Line:          "log line raw content text textpayload logmessage logentry",
	Title:         "name operationname spanname",
	Service:       "service servicename approlename",
	App:           "svc app application",
	Container:     "container containername k8scontainername syslogidentifier logstreamname",
	ID:            "id",
	TraceID:       "traceid oteltraceid xtraceid xb3traceid xraytraceid xamzntraceid operationid",
	CorrelationID: "correlationid xcorrelationid corrid",
	RequestID:     "requestid xrequestid reqid httprequestid",
	HoldsTraceID:  "trace comtrace tr traceparent",
	Attributes:    "attributes tags",
	Citation:      "body payload input response received remote remoteendpoint peer parent cause previous last error err exception stack stacktrace",
	Headers:       "md hdr hdrs baggage carrier trailer trailers cookies query params url links references",
})

// index turns lists of words round, so that a word leads to its meaning.
func index[T comparable](lists map[T]string) map[string]T {
	meanings := map[string]T{}
	for meaning, list := range lists {
		for word := range strings.FieldsSeq(list) {
			meanings[word] = meaning
		}
	}
	return meanings
}

// Fold appends a name in lower case and without its punctuation, so that its spellings are equal.
func Fold(dst, name []byte) []byte {
	for _, c := range name {
		if syntax.IsLetter(c) {
			dst = append(dst, c|0x20)
		} else if syntax.IsDigit(c) || c >= 0x80 {
			dst = append(dst, c)
		}
	}
	return dst
}

// RoleOf returns the role of a name, however that is spelled. A name with dots has the
// role of its last part, unless the parts before that say whose it is: "peer.service", "trace.id".
func RoleOf(name []byte) (role Role) {
	var room [128]byte
	var parent []byte
	for part := range bytes.SplitSeq(name[:min(len(name), len(room))], []byte(".")) {
		outer, folded := role, Fold(room[:0], part)
		switch role = roles[string(folded)]; {
		case bytes.Contains(folded, []byte("header")):
			return Headers
		case outer >= Citation:
			return outer
		case string(part) == "operationId", string(part) == "operation_id": // OpenAPI's, not Azure's
			role = NoRole
		case role == ID && parent != nil:
			role = roles[string(Fold(Fold(room[:0], parent), part))]
		case role == Title && parent != nil:
			if role = outer; role < Service || role > Container {
				role = NoRole
			}
		}
		parent = part
	}
	return role
}

// CutGroup splits a name such as "attributes.hlc", as exports and slog's groups make them, after its last dot.
func CutGroup(name []byte) (group, last []byte) {
	i := bytes.LastIndexByte(name, '.') + 1
	return name[:i], name[i:]
}

var httpHeaders = strings.Fields("accept accept-encoding authorization :authority content-type content-length user-agent nats-msg-id")

// IsHTTPHeader reports whether a field is one that gives away a dump of headers.
func IsHTTPHeader(name []byte) bool {
	return slices.ContainsFunc(httpHeaders, func(h string) bool { return len(h) == len(name) && strings.EqualFold(h, string(name)) })
}

// Names are those of the fields with a record's stamp and its cause. With dots, they reach into objects.
type Names struct{ Stamp, Cause, OtherCause string }

// IsStamp reports whether name is some spelling of the stamp's, in any group.
func (n *Names) IsStamp(name []byte) bool { return spells(name, n.Stamp) }

// IsCause reports whether name is some spelling of the cause's, in any group.
// Exports add to the usual name, and people turn it round, so its two words are enough.
func (n *Names) IsCause(name []byte) bool {
	var room [64]byte
	folded := Fold(room[:0], name)
	return spells(name, n.Cause) || spells(name, n.OtherCause) ||
		cmp.Or(n.OtherCause, n.Cause) == "hlc_cause" && bytes.Contains(folded, []byte("hlc")) && bytes.Contains(folded, []byte("cause"))
}

func spells(name []byte, wanted string) bool {
	var a, b [64]byte
	_, last := CutGroup(name)
	folded := Fold(a[:0], []byte(wanted[strings.LastIndexByte(wanted, '.')+1:]))
	return len(folded) > 0 && (bytes.Equal(Fold(b[:0], last), folded) || bytes.Equal(Fold(b[:0], name), folded))
}

// IsPairs reports whether v, the value of the field called name, is a list of fields
// as OpenTelemetry and its kin write them: [{"key":"a","value":"b"}] or [{"a":"b"}].
func IsPairs(name []byte, v syntax.Value) bool {
	key, _, spelled := Pair(v.Element(0))
	return spelled || key != nil && RoleOf(name) == Attributes
}

// Pair reads one element of a list of fields; any other has no key. spelled says
// that it names its parts, and so cannot be a record with a single field.
func Pair(element syntax.Value) (key []byte, v syntax.Value, spelled bool) {
	for m, n := element.Members(), 0; element.Kind == syntax.Object && m.Next(); n++ {
		switch name := string(m.Name); {
		case n == 0 && syntax.Starts(syntax.SkipSpace(m.Rest), '}'):
			return m.Name, m.Value, false
		case name == "key", name == "Key", name == "field", name == "name", name == "Name":
			key = m.Text()
		case name == "value", name == "Value", name == "vStr":
			v = m.Value
		case name != "type" && name != "vType":
			return nil, element, false
		}
	}
	return key, v, key != nil
}

// Untyped returns what {"stringValue":…} or {"Type":…,"Value":…} holds, and any other value as it is.
func Untyped(v syntax.Value) syntax.Value {
	m := v.Members()
	for m.Next() && string(m.Name) == "Type" {
		continue
	}
	switch string(m.Name) {
	case "stringValue", "intValue", "boolValue", "doubleValue", "Value", "S", "string": // the last two are DynamoDB's and Avro's
		return m.Value
	}
	return v
}

// Traits says which of a log record's usual fields something has.
type Traits struct{ Time, Level, Message bool }

// Add notes a field.
func (t *Traits) Add(role Role, v syntax.Value) {
	t.Time = t.Time || role == TimeRole
	t.Level = t.Level || role == LevelRole
	t.Message = t.Message || role == Message && v.IsScalar()
}

// Whole reports whether the fields make a record by themselves.
func (t Traits) Whole() bool { return t.Message || t.Level && t.Time }

// TraitsOf returns the traits of a JSON object. Other values have none.
func TraitsOf(v syntax.Value) (t Traits) {
	for m := v.Members(); m.Next(); {
		t.Add(RoleOf(m.Name), m.Value)
	}
	return t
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
	return len(bytes.TrimLeft(text, "0- ")) > 0 && (len(text) > len("undefined") || !slices.Contains(noIDs, strings.ToLower(string(text))))
}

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
