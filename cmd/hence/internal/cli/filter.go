package cli

import (
	"errors"
	"flag"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// A filter narrows the input. Its zero value keeps everything.
type filter struct {
	since, until bound
	where        conditions

	// What keeps has seen.
	first, last time.Time
	kept        int64

	passed logs.Set // the latest records that passed, modulo recentRecords
}

// recentRecords bounds the memory of a filter on an endless pipe.
const recentRecords = 1 << 27

func (f *filter) flags(flags *flag.FlagSet) {
	flags.Func("since", "keep records stamped at or after this `time`: RFC 3339 (UTC if it has no zone), a stamp,\nor how long ago, such as 10m, 2h or 3d", f.since.set)
	flags.Func("until", "keep records stamped at or before this `time`", f.until.set)
	flags.Func("where", "keep records that meet this `condition`: field=value, field!=value, or for the level and\n"+
		"for numbers >=, >, <= and <. service, node and level always work, and levels match by meaning.\n"+
		"Repeat it: all must hold, except that one field may equal any of its values", f.where.add)
}

// A bound is one end of a span of time.
type bound struct {
	time.Time
	ago *time.Duration // until validate has the time of day
}

func (b *bound) set(s string) error {
	if stamp, err := hlc.Parse(s); err == nil {
		*b = bound{Time: stamp.Time()}
		return nil
	}
	if ago, ok := parseAgo(s); ok {
		*b = bound{ago: &ago}
		return nil
	}
	s = strings.Replace(strings.ToUpper(strings.TrimSpace(s)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, s); err == nil {
			*b = bound{Time: t.Truncate(time.Microsecond)} // the digits beyond are a counter
			return nil
		}
	}
	return errors.New("write a time such as 2026-12-21T10:15:00Z, a stamp, or how long ago, such as 10m")
}

// parseAgo reads a duration, or a number of days. journalctl's users put a minus before it.
func parseAgo(s string) (time.Duration, bool) {
	if days, ok := strings.CutSuffix(s, "d"); ok {
		n, err := strconv.ParseInt(days, 10, 16)
		return (time.Duration(n) * 24 * time.Hour).Abs(), err == nil
	}
	d, err := time.ParseDuration(s)
	return d.Abs(), err == nil
}

func (f *filter) isSet() bool { return !f.since.IsZero() || !f.until.IsZero() || f.where != nil }

func (f *filter) validate(now func() time.Time) error {
	for _, b := range []*bound{&f.since, &f.until} {
		if b.ago != nil {
			b.Time = now().Add(-*b.ago)
		}
	}
	if !f.since.IsZero() && !f.until.IsZero() && f.until.Before(f.since.Time) {
		return usageError("-until is before -since; swap them")
	}
	return nil
}

func (f *filter) keptNone() bool { return f.isSet() && f.kept == 0 }

func (f *filter) errNoneKept(read *reading) error {
	return fmt.Errorf("no record passes -since, -until and -where; the input has %s from %s to %s",
		count(read.records, "record"), f.first.Format(time.RFC3339Nano), f.last.Format(time.RFC3339Nano))
}

// passes is keeps for any entry: a line without a stamp goes with its record.
func (f *filter) passes(e *logs.Entry, fileLane string) bool {
	if !f.isSet() || e.Header {
		return true
	}
	slot := e.Owner.Seq % recentRecords
	if e.Stamped() {
		if f.passed.Remove(slot); f.keeps(e, fileLane) {
			f.passed.Add(slot)
		}
	}
	return f.passed.Has(slot)
}

// keeps reports whether a record passes. fileLane is the service that its file's name suggests.
func (f *filter) keeps(e *logs.Entry, fileLane string) bool {
	t := e.Stamp.Time()
	if f.first.IsZero() || t.Before(f.first) {
		f.first = t
	}
	if t.After(f.last) {
		f.last = t
	}
	if t.Before(f.since.Time) || !f.until.IsZero() && t.After(f.until.Time) || !f.where.hold(e, fileLane) {
		return false
	}
	f.kept++
	return true
}
