// Package limits knows the MaxMsgSize of the streams that a connection can reach. A stream tells a
// core publisher nothing of a refusal, and a refused message has still reached the core
// subscribers, so a limit has to be known before the message is sent.
package limits

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/hence/hence/natsmw/internal/jsapi"
)

// Limits has the streams that have a MaxMsgSize.
type Limits []stream

type stream struct {
	Subjects   []string `json:"subjects"`
	MaxMsgSize int      `json:"max_msg_size"`
}

// Separates reports whether the stream of subject takes a message of one size and refuses a larger one.
func (l Limits) Separates(subject string, taken, refused int) bool {
	for _, s := range l {
		if taken <= s.MaxMsgSize && s.MaxMsgSize < refused && slices.ContainsFunc(s.Subjects, func(pattern string) bool { return matches(pattern, subject) }) {
			return true
		}
	}
	return false
}

// matches reports whether subject falls under pattern, which may have wildcards.
func matches(pattern, subject string) bool {
	for pattern != ">" {
		want, patternRest, patternGoesOn := strings.Cut(pattern, ".")
		token, subjectRest, subjectGoesOn := strings.Cut(subject, ".")
		if want != token && want != "*" || patternGoesOn != subjectGoesOn {
			return false
		}
		if !patternGoesOn {
			break
		}
		pattern, subject = patternRest, subjectRest
	}
	return true
}

// listTimeout is longer than the four seconds for which a cluster waits for a stream that is offline.
const listTimeout = 5 * time.Second

// list asks the server, at the API's subject for that. The list is not whole while a stream is offline.
func list(nc *nats.Conn, subject string) (limits Limits, whole bool, err error) {
	type query struct {
		Offset int `json:"offset"`
	}
	type page struct {
		Total   int `json:"total"`
		Limit   int `json:"limit"`
		Streams []struct {
			Config stream `json:"config"`
		} `json:"streams"`
	}
	ctx, cancel := context.WithTimeout(context.Background(), listTimeout)
	defer cancel()
	for offset, seen := 0, 0; ; {
		p, err := jsapi.Request[page](ctx, nc, subject, query{offset})
		if err != nil {
			return nil, false, err
		}
		for _, s := range p.Streams {
			if seen++; s.Config.MaxMsgSize > 0 {
				limits = append(limits, s.Config)
			}
		}
		if offset += p.Limit; offset >= p.Total || p.Limit <= 0 {
			return limits, seen >= p.Total, nil
		}
	}
}
