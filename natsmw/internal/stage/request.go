package stage

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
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

var errNoProbe = errors.New("the server will not make a probe")

// probe returns how a consumer would start that had config and filters, which shows what
// the stream holds without fetching a message.
//
// It is a direct consumer, as a mirror's is: the stream's leader makes it by itself, with
// no vote, and leaves it out of lists and limits. Nobody listens to it, so it expires.
// Never make one on a stream that removes acked messages, where it would count as an ack.
func (s *stage) probe(ctx context.Context, config jetstream.ConsumerConfig, filters []string) (*jetstream.ConsumerInfo, error) {
	config.AckPolicy, config.HeadersOnly = jetstream.AckNonePolicy, true
	config.MemoryStorage, config.Replicas, config.InactiveThreshold = true, 1, 100*time.Millisecond
	if config.FilterSubjects = filters; len(filters) == 1 { // servers before 2.10 know only this form
		config.FilterSubject, config.FilterSubjects = filters[0], nil
	}
	type direct struct {
		jetstream.ConsumerConfig
		Direct bool `json:"direct"`
	}
	type creation struct {
		Stream string `json:"stream_name"`
		Config direct `json:"config"`
	}
	info, err := hedged(ctx, func(ctx context.Context) (*jetstream.ConsumerInfo, error) {
		id, query := rand.Text(), creation{s.stream, direct{config, true}}
		query.Config.Name, query.Config.DeliverSubject = "hence-probe-"+id, "_INBOX."+id
		return request[jetstream.ConsumerInfo](ctx, s.js, "CONSUMER.CREATE."+s.stream+"."+query.Config.Name, query)
	})
	if errors.Is(err, nats.ErrPermissionViolation) {
		s.probeDenied.Store(true)
	}
	if err != nil && ctx.Err() == nil && !mayPass(err, false) {
		return nil, errNoProbe
	}
	return info, err
}

// holdsAny reports whether the stream has a message that matches filters between two
// sequences. It fetches the first that it finds, in base64, which can pass max_payload and drop
// a leaf node's link. So it is for where a probe cannot be had.
// Stream.GetMsg will not do: it prefers a direct get, which a replica or a mirror may
// answer before it has the message.
func (s *stage) holdsAny(ctx context.Context, filters []string, from, to uint64) (bool, error) {
	type query struct {
		From   uint64 `json:"seq"`
		Filter string `json:"next_by_subj"`
	}
	type answer struct {
		Message struct {
			Sequence uint64 `json:"seq"`
		} `json:"message"`
	}
	if len(filters) == 0 {
		filters = []string{">"}
	}
	for _, filter := range filters {
		next, err := hedged(ctx, func(ctx context.Context) (*answer, error) {
			return request[answer](ctx, s.js, "STREAM.MSG.GET."+s.stream, query{from, filter})
		})
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound):
		case err != nil:
			return false, fmt.Errorf("look for a message on %q: %w", filter, err)
		case next.Message.Sequence <= to:
			return true, nil
		}
	}
	return false, nil
}
