package logs

import "bytes"

// A role is what a field's name says about its value.
type role uint8

const (
	noRole role = iota
	timeRole
	levelRole
	messageRole
	titleRole // stands for the message, but says nothing of who wrote the object
	lineRole  // a collector's field for the line that it collected
	serviceRole
	containerRole  // stands for the service, if nothing names that
	attributesRole // the record's own fields, kept apart
	headersRole
	citationRole // something that the record speaks of
)

// A foldedName is room for a name in lower case and without its punctuation.
type foldedName [48]byte

// fold returns the parts as one name, or nil if that would be too long for a known one.
func (f *foldedName) fold(parts ...[]byte) []byte {
	name := f[:0]
	for _, part := range parts {
		for _, c := range part {
			if len(name) == len(f) {
				return nil
			}
			if isLetter(c) {
				name = append(name, c|0x20)
			} else if isDigit(c) || c >= 0x80 {
				name = append(name, c)
			}
		}
	}
	return name
}

// roleOf knows the names that loggers, collectors and consoles use, however they are spelled.
func roleOf(name []byte) role {
	var room foldedName
	folded := room.fold(name)
	switch string(folded) {
	case "time", "ts", "timestamp", "t", "asctime", "datetime", "date", "timeunixnano", "starttimeunixnano", "starttime",
		"realtimetimestamp", "timegenerated", "timegeneratedutc", "timemillis":
		return timeRole
	case "level", "lvl", "severity", "levelname", "loglevel", "l", "severitytext", "severitylevel":
		return levelRole
	case "msg", "message", "event", "m", "mt", "shortmessage", "messagetemplate":
		return messageRole
	case "name", "operationname", "spanname":
		return titleRole
	case "log", "line", "raw", "content", "text", "textpayload", "logmessage", "logentry":
		return lineRole
	case "service", "servicename", "svc", "app", "application", "approlename":
		return serviceRole
	case "container", "containername", "k8scontainername", "syslogidentifier", "logstreamname":
		return containerRole
	case "attributes", "tags":
		return attributesRole
	case "md", "hdr", "hdrs", "baggage", "carrier", "trailer", "trailers", "cookies", "query", "params", "url", "links", "references":
		return headersRole
	case "body", "payload", "input", "response", "received", "remote", "peer", "parent", "cause", "previous", "last",
		"error", "err", "exception", "stack", "stacktrace":
		return citationRole
	}
	if bytes.Contains(folded, []byte("header")) {
		return headersRole
	}
	return noRole
}

// isHeaderName reports whether a field is one that gives away a dump of headers.
func isHeaderName(name []byte) bool {
	var room foldedName
	switch string(room.fold(name)) {
	case "accept", "acceptencoding", "authorization", "authority", "contenttype", "contentlength", "useragent", "natsmsgid":
		// With an underscore or in camel case, it is a field of an access log.
		return bytes.ContainsAny(name, "-:") || name[0] == 'A' || string(name) == "accept"
	}
	return false
}

// cutGroup splits a name such as "attributes.hlc", "@hlc" or "_hlc", as
// exports and slog's groups make them, into its group and its last part.
func cutGroup(name []byte) (group, last []byte) {
	i := bytes.LastIndexByte(name, '.') + 1
	return name[:i], bytes.TrimLeft(name[i:], "@_")
}

// groupRole returns headersRole or citationRole if any part of a dotted name has it.
func groupRole(group []byte) (found role) {
	for part := range bytes.SplitSeq(group, []byte(".")) {
		if r := roleOf(part); r >= headersRole && found != headersRole {
			found = r
		}
	}
	return found
}
