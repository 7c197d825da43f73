package stage

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/internal/backport"
	"github.com/hence/hence/internal/hedge"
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

// request is for the calls of the JetStream API that nats.go does not offer.
func request[Answer, Query any](ctx context.Context, js jetstream.JetStream, subject string, query Query) (*Answer, error) {
	options := js.Options()
	ctx, cancel := context.WithTimeout(ctx, options.DefaultTimeout)
	defer cancel()
	body, err := json.Marshal(query)
	if err != nil {
		return nil, err
	}
	reply, err := js.Conn().RequestWithContext(ctx, apiPrefix(options)+subject, body)
	if err != nil {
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

func apiPrefix(options jetstream.JetStreamOptions) string {
	switch {
	case options.APIPrefix != "":
		return strings.TrimSuffix(options.APIPrefix, ".") + "."
	case options.Domain != "":
		return "$JS." + options.Domain + ".API."
	default:
		return jetstream.DefaultAPIPrefix
	}
}
