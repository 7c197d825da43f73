package catchup

import (
	"context"

	"github.com/hence/hence/internal/poll"
)

// Poll is the loop of a stage of your own.
func Poll(ctx context.Context, check func(context.Context) (behind string, err error)) error {
	return poll.Until(ctx, check)
}
