package ordered

import (
	"context"

	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
)

// merge delivers the assigned partitions in order until ctx ends. What it holds
// then is unfinished, so whoever gets those partitions next reads it again.
// ledger is nil without a consumer group.
func (r *Reader) merge(ctx context.Context, assigned assignment, ledger *ledger) {
	r.findBroker(ctx)
	buffer := reorder.New[Delivery](r.wait, r.options...)
	var feeds []*feed
	for p, offset := range assigned {
		source := buffer.NewSource()
		source.Expect(1) // any partition may hold the oldest record, until it has answered
		feeds = append(feeds, &feed{Reader: r, Partition: p, source: source, ledger: ledger, offset: offset})
	}
	for _, f := range feeds { // only now is each one's share of the buffer known
		backport.Go(&r.running, func() { f.run(ctx) })
	}
	for {
		item, err := buffer.Next(ctx)
		if err != nil {
			return
		}
		// Not item.Late, which knows nothing of what came before a rebalance.
		d, t := item.Value, item.Timestamp
		d.Late = !t.IsZero() && t.Before(r.greatest)
		select {
		case r.deliveries <- d:
			if t.After(r.greatest) {
				r.greatest = t
			}
		case <-ctx.Done():
			return
		}
	}
}
