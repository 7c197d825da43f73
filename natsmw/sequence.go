package natsmw

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// nextSequence finds the first message of stream that matches filter, at or after
// sequence from. It asks the stream's leader. Stream.GetMsg will not do: it prefers
// a direct get, which a replica or a mirror may answer before it has the message.
func nextSequence(ctx context.Context, js jetstream.JetStream, stream, filter string, from uint64) (next uint64, found bool, err error) {
	options := js.Options()
	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.DefaultTimeout)
		defer cancel()
	}
	query, err := json.Marshal(struct {
		From   uint64 `json:"seq"`
		Filter string `json:"next_by_subj"`
	}{from, filter})
	if err != nil {
		return 0, false, err
	}
	reply, err := js.Conn().RequestWithContext(ctx, apiPrefix(options)+"STREAM.MSG.GET."+stream, query)
	if err != nil {
		return 0, false, err
	}
	var answer struct {
		Error   *jetstream.APIError `json:"error"`
		Message struct {
			Sequence uint64 `json:"seq"`
		} `json:"message"`
	}
	switch err := json.Unmarshal(reply.Data, &answer); {
	case err != nil:
		return 0, false, fmt.Errorf("read the server's answer: %w", err)
	case answer.Error == nil:
		return answer.Message.Sequence, true, nil
	case answer.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound:
		return 0, false, nil
	default:
		return 0, false, answer.Error
	}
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
