package natsmw

import (
	"bytes"
	"strings"

	"github.com/nats-io/nats.go"
)

// serversOwn reports whether subject belongs to the server. Some of its endpoints
// read header and payload as one, so a stamp would corrupt what they are sent.
func serversOwn(subject string) bool {
	return subject != "" && subject[0] == '$' && hasServersRoot(subject) // small enough to inline
}

func hasServersRoot(subject string) bool {
	root, _, _ := strings.Cut(subject, ".")
	return root == "$SYS" || root == "$JS" || root == "$JSC" || root == "$NRG"
}

// fromServer reports whether the server, or micro itself, seems to have written a
// message, so that nobody can have forgotten its stamp. What arrives on an inbox
// is told by its looks; a wrong guess costs only a count in Stats.Missing.
func fromServer(subject string, header nats.Header, data []byte) bool {
	if serversOwn(subject) {
		return true
	}
	if len(data) == 0 {
		return len(header["Status"]) > 0 || len(header["Nats-Marker-Reason"]) > 0
	}
	begins := func(text string) bool { return len(data) >= len(text) && string(data[:len(text)]) == text }
	if begins(`{"stream":"`) || begins(`{"error":{"code":`) {
		return bytes.Contains(data[:min(len(data), longestPubAck)], []byte(`"seq":`))
	}
	return begins(`{"type":"io.nats.`) || begins(`{"server":{"name":`) || strings.HasPrefix(subject, "$SRV.")
}

const longestPubAck = 1024
