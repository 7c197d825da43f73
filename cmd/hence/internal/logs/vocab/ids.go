package vocab

import (
	"bytes"
	"strings"
)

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

// IDKind returns which of the usual chain fields a field is, given its name and that of its group.
func IDKind(parent, name []byte) (kind int, ok bool) {
	group, last := CutGroup(name)
	if len(group) > 0 {
		_, parent = CutGroup(group[:len(group)-1])
	}
	var room [64]byte
	folded := Fold(room[:0], last)
	if string(folded) == "id" {
		folded = Fold(Fold(room[:0], parent), last)
	}
	kind, ok = idKinds[string(folded)]
	isOpenAPI := string(last) == "operationId" || string(last) == "operation_id" // and not Azure's
	return kind, ok && !isOpenAPI && Foreign(group) == NoRole
}

// ID returns the id in the text of a usual chain field, and its kind. The id is nil if there is none.
func ID(kind int, text []byte) (int, []byte) {
	switch kind {
	case TraceID:
		return kind, bytes.ToLower(text)
	case holdsTraceID:
		return TraceID, TraceIn(text)
	}
	return kind, text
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

// IsID reports whether text is an id, and not one of the ways to write that there is none.
func IsID(text []byte) bool {
	if len(text) <= len("undefined") {
		switch strings.ToLower(string(text)) {
		case "null", "nil", "<nil>", "none", "n/a", "unknown", "undefined":
			return false
		}
	}
	return len(bytes.Trim(text, "0- ")) > 0
}
