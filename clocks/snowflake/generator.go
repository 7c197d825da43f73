// Package snowflake makes 64-bit ids in the layout of Twitter's Snowflake: 41 bits
// of milliseconds, 10 of node and 12 of sequence.
//
// The time comes from an [hlc.Clock], so ids respect causality to the millisecond:
// an id made after a stamped message has arrived never has an earlier time than one
// made before that message was sent, however the wall clocks stand. Within one
// millisecond, the ids of different nodes sort by node.
package snowflake

import (
	"fmt"
	"sync"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// A Generator makes the ids of one node, in rising order. It is safe for concurrent use.
//
// It repeats no id when the wall clock goes back, or after a restart with the same state file.
type Generator struct {
	clock *hlc.Clock
	node  int64

	mu       sync.Mutex
	milli    int64 // of the latest id
	sequence int64
}

// New returns a generator for node, from 0 to 1023, which no other generator may use
// at the same time. It is not taken from the clock's node id, since random ids would
// collide in 10 bits. New panics on a node out of range, or a clock that is not from [hlc.Open].
func New(clock *hlc.Clock, node int) *Generator {
	adapt.RequireClock("snowflake.New", clock)
	if node < 0 || node > maxNode {
		panic(fmt.Sprintf("snowflake.New: node %d does not fit in 10 bits; choose from 0 to %d", node, maxNode))
	}
	if has, _ := clock.Adapter().StateFile(); !has {
		panic("snowflake.New: this clock saves nothing, so ids could repeat after a restart; make it with hlc.Open, on a disk that outlives the process")
	}
	g := &Generator{clock: clock, node: int64(node)}
	// An earlier run may have used the present millisecond, though no later one.
	g.milli, g.sequence = g.tick(), maxSequence
	return g
}

// Next returns a new id. It fails while the clock cannot save its state, since a restart could then
// repeat the id, and outside the years that an id can hold, from November 2010 to July 2080.
//
// After 4,096 ids in one millisecond, and in the millisecond of [New], it spins until
// the clock reaches the next. That takes up to a millisecond, or up to a million ticks
// of the clock while it is ahead of physical time and runs on its counter.
func (g *Generator) Next() (ID, error) {
	g.mu.Lock()
	defer g.mu.Unlock()

	// Only a millisecond that the clock has issued will do. One borrowed from the future
	// would be missing from the stamps that peers get, and from the clock's saved state.
	// Each tick moves the clock, so this ends even if physical time stands still.
	// Update would get there at once, but would teach the clock a skew that no peer has.
	milli := g.tick()
	for milli == g.milli && g.sequence == maxSequence {
		milli = g.tick()
	}
	if milli < epoch || milli > epoch+maxMillis {
		return 0, fmt.Errorf("snowflake: the clock stands at %v, outside the years 2010 to 2080 that an id can hold; set the wall clock",
			time.UnixMilli(milli).UTC())
	}
	if milli == g.milli {
		g.sequence++
	} else if _, err := g.clock.Adapter().StateFile(); err != nil {
		return 0, fmt.Errorf("snowflake: a restart could repeat the next id: %w", err)
	} else {
		g.milli, g.sequence = milli, 0
	}
	return ID((milli-epoch)<<timeShift | g.node<<nodeShift | g.sequence), nil
}

func (g *Generator) tick() (unixMilli int64) {
	return g.clock.Now().UnixNano() / int64(time.Millisecond)
}
