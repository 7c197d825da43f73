// Package jsapi makes the calls of the JetStream API that nats.go does not offer.
package jsapi

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Prefix returns what the subjects of js's calls begin with.
func Prefix(js jetstream.JetStream) string {
	switch options := js.Options(); {
	case options.APIPrefix != "":
		return strings.TrimSuffix(options.APIPrefix, ".") + "."
	case options.Domain != "":
		return "$JS." + options.Domain + ".API."
	default:
		return jetstream.DefaultAPIPrefix
	}
}

// Request makes one call. Its error is a *jetstream.APIError if the server turned the call down,
// and wraps nats.ErrPermissionViolation if the connection may not make it.
func Request[Answer, Query any](ctx context.Context, nc *nats.Conn, subject string, query Query) (*Answer, error) {
	body, err := json.Marshal(query)
	if err != nil {
		return nil, err
	}
	// An inbox of its own, since that of nc.Request would stay, and be denied again at each reconnect.
	earlier := nc.LastError()
	inbox, err := nc.SubscribeSync(nc.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = inbox.Unsubscribe() }() // it fails only if the connection is closing
	if err := nc.PublishRequest(subject, inbox.Subject, body); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		for tick := time.Tick(10 * time.Millisecond); ctx.Err() == nil; <-tick {
			if err := cmp.Or(Denial(nc, subject), Denial(nc, inbox.Subject)); err != nil && !errors.Is(err, earlier) {
				cancel(err)
			}
		}
	}()
	reply, err := inbox.NextMsgWithContext(ctx)
	if cause := context.Cause(ctx); err != nil && errors.Is(cause, nats.ErrPermissionViolation) {
		return nil, cause
	} else if err != nil {
		return nil, err
	}
	var answer Answer
	var failure struct {
		Error *jetstream.APIError `json:"error"`
	}
	if err := errors.Join(json.Unmarshal(reply.Data, &answer), json.Unmarshal(reply.Data, &failure)); err != nil {
		return nil, fmt.Errorf("read the server's answer: %w", err)
	}
	if failure.Error != nil {
		return nil, failure.Error
	}
	return &answer, nil
}

// Denial returns the connection's last error if that denies it subject. A server tells of a denial in
// no other way: the request just gets no answer.
func Denial(nc *nats.Conn, subject string) error {
	if last := nc.LastError(); errors.Is(last, nats.ErrPermissionViolation) && strings.Contains(last.Error(), subject) {
		return last
	}
	return nil
}
