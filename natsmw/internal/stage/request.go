package stage

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/hedge"
	"github.com/hence/hence/natsmw/internal/jsapi"
)

// hedged sends a request again while it goes unanswered. During an election the servers
// drop requests in silence.
func hedged[T any](ctx context.Context, ask func(context.Context) (T, error)) (T, error) {
	return hedge.Ask(ctx, 200*time.Millisecond, ask)
}

// The server's codes for a stream or a consumer whose servers are all away.
const (
	streamOffline   jetstream.ErrorCode = 10118
	consumerOffline jetstream.ErrorCode = 10119
)

// mayPass reports whether asking again could mend err. Where JetStream has never
// answered, nobody listening means a wrong domain or prefix.
func mayPass(err error, answered bool) bool {
	if api, ok := backport.AsType[*jetstream.APIError](err); ok && api.ErrorCode != jetstream.JSErrCodeJetStreamNotEnabledForAccount {
		return api.Code == http.StatusServiceUnavailable || api.ErrorCode == streamOffline || api.ErrorCode == consumerOffline
	}
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrTimeout) || errors.Is(err, nats.ErrReconnectBufExceeded) ||
		answered && errors.Is(err, nats.ErrNoResponders)
}

func request[Answer, Query any](ctx context.Context, js jetstream.JetStream, subject string, query Query) (*Answer, error) {
	ctx, cancel := context.WithTimeout(ctx, js.Options().DefaultTimeout)
	defer cancel()
	return jsapi.Request[Answer](ctx, js.Conn(), jsapi.Prefix(js)+subject, query)
}
