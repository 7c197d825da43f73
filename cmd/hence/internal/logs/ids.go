package logs

import (
	"bytes"
	"slices"
	"strings"
)

// An ID is the value of a chain field: something that all records of one
// request share.
type ID struct {
	Kind  int // which field; a lower one says more surely which request it is
	Value string
}

// The kinds of the usual chain fields.
const (
	traceKind = iota
	correlationKind
	requestKind
)

// MaxKinds is how many chain fields there can be.
const MaxKinds = 4

// IDs appends the record's ids to dst, at most one of a kind and in their order.
func (e *Entry) IDs(dst []ID) []ID {
	var found [MaxKinds][]byte
	for i, name := range e.parser.Chain {
		kind := e.parser.chainKinds[i]
		if text, _ := e.Field(name); found[kind] == nil && isSet(text) {
			found[kind] = text
		}
	}
	if e.parser.Chain == nil {
		for l := range e.layers() {
			findIDs(&found, l, nil, 0)
		}
		findIDs(&found, layer{loose, e.head}, nil, 0)
	}
	for kind, text := range found {
		if text != nil {
			dst = append(dst, ID{kind, string(text)})
		}
	}
	return dst
}

// ChainFits reports whether Chain names no more than MaxKinds fields, as it must.
func (o *Options) ChainFits() bool { return !slices.Contains(kindsOf(o.Chain), MaxKinds) }

// kindsOf numbers the named fields. Spellings of one name, such as order_id and orderId, are one kind.
func kindsOf(names []string) (kinds []int) {
	var distinct []string
	for _, name := range names {
		var room foldedName
		folded := string(room.fold([]byte(name)))
		if !slices.Contains(distinct, folded) {
			distinct = append(distinct, folded)
		}
		kinds = append(kinds, slices.Index(distinct, folded))
	}
	return kinds
}

func findIDs(found *[MaxKinds][]byte, l layer, parent []byte, depth int) {
	const maxDepth = 3
	var nested []scanner
	for s := l.scan(); s.next(); {
		switch {
		case s.bare:
		case l.syntax == loose && isProse(lastWord(l.body[:len(l.body)-len(s.from)])) && isProse(firstWord(skipSpace(s.rest))):
			// A message may speak of another request.
		case s.value.isObject() || s.value.isArray():
			if depth < maxDepth && roleOf(s.key) < headersRole {
				nested = append(nested, s)
			}
		default:
			if kind, text := idOf(parent, s.key, s.value); isSet(text) && found[kind] == nil {
				found[kind] = text
			}
		}
	}
	for _, s := range nested {
		if s.value.isObject() {
			findIDs(found, layer{jsonObject, s.value.raw}, s.key, depth+1)
		} else if isPairs(s.key, s.value) {
			findIDs(found, layer{pairs, s.value.raw}, nil, depth+1)
		}
	}
}

// idOf returns the id in a field, or nil if its name is none of the usual ones.
func idOf(parent, name []byte, v value) (kind int, text []byte) {
	group, last := cutGroup(name)
	if len(group) > 0 {
		if groupRole(group) != noRole {
			return 0, nil
		}
		_, parent = cutGroup(group[:len(group)-1])
	}
	var room foldedName
	folded := room.fold(last)
	if string(folded) == "id" {
		folded = room.fold(parent, last)
	}
	switch string(folded) {
	case "traceid", "oteltraceid", "xtraceid", "xb3traceid", "xraytraceid", "xamzntraceid", "operationid":
		if string(folded) != "operationid" || last[0] == 'O' || bytes.HasSuffix(last, []byte("_Id")) { // Azure's, not OpenAPI's
			return traceKind, bytes.ToLower(v.text())
		}
	case "trace", "comtrace", "tr", "traceparent":
		// These hold other things too, so the value must look the part.
		for _, part := range bytes.FieldsFunc(v.raw[:min(len(v.raw), 200)], func(r rune) bool { return r == '/' || r == '-' }) {
			if len(part) == 32 && len(bytes.Trim(part, "0123456789abcdef")) == 0 {
				return traceKind, part
			}
		}
	case "correlationid", "xcorrelationid", "corrid":
		return correlationKind, v.text()
	case "requestid", "xrequestid", "reqid", "httprequestid":
		return requestKind, v.text()
	}
	return 0, nil
}

// isSet reports whether text is an id, and not one of the ways to write that there is none.
func isSet(text []byte) bool {
	if len(text) <= len("undefined") {
		switch strings.ToLower(string(text)) {
		case "null", "nil", "<nil>", "none", "n/a", "unknown", "undefined":
			return false
		}
	}
	return len(bytes.Trim(text, "0- ")) > 0
}
