package vocab

import (
	"bytes"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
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
