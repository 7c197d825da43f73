package snowflake

import (
	"fmt"
	"strconv"
	"time"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/internal/wire"
)

const (
	epoch = 1288834974657 // Twitter's, in Unix milliseconds

	nodeShift = 12
	timeShift = 22

	maxSequence = 1<<12 - 1
	maxNode     = 1<<10 - 1
	maxMillis   = 1<<41 - 1

	maxDigits = 19
)

// An ID sorts by time, then node, then sequence. It is never negative, so it fits
// a BIGINT column. In JSON it is a string, since JavaScript would round the number.
type ID int64

// Parse reads the decimal form: 1 to 19 digits.
func Parse(s string) (ID, error) {
	if len(s) <= maxDigits {
		if n, err := strconv.ParseUint(s, 10, 63); err == nil {
			return ID(n), nil
		}
	}
	return 0, fmt.Errorf("%w: %s is not a snowflake id, which is a decimal number below 2^63",
		clocks.ErrMalformed, wire.Quote(s))
}

// Time returns the millisecond of the id, in UTC. Ids count from Twitter's epoch,
// 2010-11-04T01:42:54.657Z.
func (id ID) Time() time.Time { return time.UnixMilli(int64(id)>>timeShift + epoch).UTC() }

// Node returns the node that made the id, from 0 to 1023.
func (id ID) Node() int { return int(id >> nodeShift & maxNode) }

// Sequence returns the number of the id within its millisecond, from 0 to 4095.
func (id ID) Sequence() int { return int(id & maxSequence) }

// String returns the decimal form. It is not padded, so sort ids as numbers.
func (id ID) String() string { return strconv.FormatInt(int64(id), 10) }

// MarshalText returns the decimal form. It fails on a negative number, which is no id.
func (id ID) MarshalText() ([]byte, error) {
	if id < 0 {
		return nil, fmt.Errorf("%w: snowflake id %d is negative; take ids from a Generator", clocks.ErrMalformed, id)
	}
	return strconv.AppendInt(nil, int64(id), 10), nil
}

// UnmarshalText reads what [Parse] does. On error id is untouched.
func (id *ID) UnmarshalText(text []byte) error {
	parsed, err := Parse(string(text[:min(len(text), 3*maxDigits)])) // no need to copy all of what is too long
	if err == nil {
		*id = parsed
	}
	return err
}
