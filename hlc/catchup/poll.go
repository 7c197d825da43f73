package catchup

import (
	"context"
	"fmt"
	"time"

	"github.com/hence/hence/internal/gating"
)

// The pause between two checks is a tenth of the time waited, within these bounds.
// So the delay stays small beside the wait, and a long wait makes few requests.
const (
	shortestPause = 3 * time.Millisecond
	longestPause  = 500 * time.Millisecond
)

// Poll is the loop of a [Stage] that has to ask how far something has got. It calls
// check until it reports that nothing is behind, it fails, or ctx ends.
// check returns "" once its work is caught up, and else what is behind and by how
// much, such as `consumer "view" is 12 messages behind`. The last such text is in
// the error of every caller that gives up meanwhile.
//
// Fix the target before the call, or in the first check: under steady traffic, a
// backlog that is measured afresh each time never reaches zero.
func Poll(ctx context.Context, check func(context.Context) (behind string, err error)) error {
	start, last := time.Now(), ""
	for {
		behind, err := check(ctx)
		switch {
		case err != nil && ctx.Err() != nil && last != "":
			return fmt.Errorf("%s: %w", last, ctx.Err())
		case err != nil, behind == "":
			return err
		}
		last = behind
		gating.Progress(ctx, behind)
		select {
		case <-ctx.Done():
			return fmt.Errorf("%s: %w", behind, ctx.Err())
		case <-time.After(min(max(time.Since(start)/10, shortestPause), longestPause)):
		}
	}
}
