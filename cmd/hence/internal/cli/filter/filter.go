// Package filter narrows the input by the flags -since, -until and -where.
package filter

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// A Filter keeps everything until its flags are given.
type Filter struct {
	since, until time.Time
	where        []condition // all must hold

	first, last hlc.Timestamp // of the records that it has seen
	kept        bool
	passed      logs.Set // the latest records that passed
}

// New returns a Filter, and defines its flags.
func New(s *session.Session) *Filter {
	f := new(Filter)
	bound := func(t *time.Time) func(string) error {
		return func(text string) (err error) {
			if *t, err = parseTime(text, s.Now); err == nil && !f.until.IsZero() && f.until.Before(f.since) {
				return errors.New("-until is before -since; swap them")
			}
			return err
		}
	}
	s.Flags.Func("since", "keep records stamped at or after this `time`: RFC 3339 (UTC if it has no zone), a stamp,\nor how long ago, such as 10m, 2h or 3d", bound(&f.since))
	s.Flags.Func("until", "keep records stamped at or before this `time`", bound(&f.until))
	s.Flags.Func("where", "keep records that meet this `condition`: field=value, field!=value, or for the level and\n"+
		"for numbers >=, >, <= and <. service, node and level always work, and levels match by meaning.\n"+
		"Repeat it: all must hold, except that one field may equal any of its values", func(text string) error { return f.add(s, text) })
	return f
}

func parseTime(s string, now func() time.Time) (time.Time, error) {
	if stamp, err := hlc.Parse(s); err == nil {
		return stamp.Time(), nil
	}
	// journalctl's users put a minus before how long ago.
	if days, err := strconv.ParseInt(strings.TrimSuffix(s, "d"), 10, 16); err == nil && strings.HasSuffix(s, "d") {
		s = fmt.Sprint(24*days, "h")
	}
	if ago, err := time.ParseDuration(s); err == nil {
		return now().Add(-ago.Abs()), nil
	}
	s = strings.Replace(strings.ToUpper(strings.TrimSpace(s)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, s); err == nil {
			return t.Truncate(time.Microsecond), nil // the digits beyond are a counter
		}
	}
	return time.Time{}, errors.New("write a time such as 2026-12-21T10:15:00Z, a stamp, or how long ago, such as 10m")
}

// Passes reports whether to keep an entry. A line without a stamp goes with its
// record. lane is the service that its file's name suggests.
func (f *Filter) Passes(e *logs.Entry, lane string) bool {
	if f.since.IsZero() && f.until.IsZero() && f.where == nil || e.Header {
		return true
	}
	slot := e.Owner.Seq % (1 << 27) // bounds the memory on an endless pipe
	if !e.Stamped() {
		return f.passed.Has(slot)
	}
	if f.first.IsZero() || e.Stamp.Before(f.first) {
		f.first = e.Stamp
	}
	if e.Stamp.After(f.last) {
		f.last = e.Stamp
	}
	t := e.Stamp.Time()
	passes := !t.Before(f.since) && (f.until.IsZero() || !t.After(f.until))
	for i := 0; passes && i < len(f.where); i++ {
		passes = f.where[i].finds(e, lane) != (f.where[i].operator == "!=")
	}
	f.passed.Put(slot, passes)
	f.kept = f.kept || passes
	return passes
}

// Err says so if the filter has seen records, and has kept none of them.
func (f *Filter) Err(records int64) error {
	if f.kept || f.first.IsZero() {
		return nil
	}
	return fmt.Errorf("no record passes -since, -until and -where; the input has %s from %s to %s",
		session.Count(records, "record"), f.first.Time().Format(time.RFC3339Nano), f.last.Time().Format(time.RFC3339Nano))
}

// A condition compares a field with values, of which one must fit.
type condition struct {
	field, operator string
	values          [][]byte
	ranks           []float64 // of the values; an ordered condition has one
}

func (f *Filter) add(s *session.Session, text string) error {
	parts := regexp.MustCompile(`(?s)^(.+?)( [!<>]?= | [<>] |[!<>]?=|[<>])(.*)$`).FindStringSubmatch(text)
	if parts == nil {
		return errors.New("write it as field=value, such as level=ERROR, and put 'level>=warn' in quotes for the shell")
	}
	c, value := condition{field: parts[1], operator: strings.TrimSpace(parts[2])}, []byte(parts[3])
	rank, ranked := c.rank(value)
	if !ranked && c.isOrdered() {
		return fmt.Errorf("%s compares a field with a number, or level with trace, debug, info, warn, error or fatal", c.operator)
	}
	i := slices.IndexFunc(f.where, func(other condition) bool { return other.field == c.field && other.operator == c.operator })
	if i < 0 || c.isOrdered() {
		if i, f.where = len(f.where), append(f.where, c); c.field != "level" && c.field != "node" && c.field != "service" {
			s.Expect("where", c.field)
		}
	}
	f.where[i].values, f.where[i].ranks = append(f.where[i].values, value), append(f.where[i].ranks, rank)
	return nil
}

func (c *condition) isOrdered() bool { return c.operator != "=" && c.operator != "!=" }

// rank returns a value of the field as a number to compare.
func (c *condition) rank(value []byte) (float64, bool) {
	if c.field == "level" {
		level := vocab.LevelOf([]byte("level"), value)
		return float64(level), level != vocab.NoLevel
	}
	n, err := strconv.ParseFloat(string(value), 64)
	return n, err == nil
}

// finds reports whether the record's field fits, or what stands in for it.
func (c *condition) finds(e *logs.Entry, lane string) bool {
	switch {
	case c.field == "level":
		if text, level := e.Level(); level != vocab.NoLevel {
			return c.fitsRank(float64(level))
		} else if text != nil && c.fits(text) {
			return true
		}
	case c.field == "node" && c.fits([]byte(e.Stamp.Node().String())):
		return true
	case c.field == "service" && c.fits([]byte(cmp.Or(string(e.Source), lane))) && len(e.Service()) == 0:
		return true
	case !c.isOrdered() && !slices.ContainsFunc(c.values, e.MayHold):
		return false
	case c.field == "service" && c.fits(e.Service()):
		return true
	}
	text, ok := e.Field(c.field)
	return ok && c.fits(text)
}

// fits reports whether a text meets the condition, or for != its opposite.
func (c *condition) fits(text []byte) bool {
	if c.isOrdered() || c.field == "level" {
		if have, ranked := c.rank(text); ranked || c.isOrdered() {
			return ranked && c.fitsRank(have)
		}
	}
	return slices.ContainsFunc(c.values, func(value []byte) bool { return bytes.Equal(value, text) })
}

func (c *condition) fitsRank(have float64) bool {
	want := c.ranks[0]
	return c.operator[0] == '<' && have < want || c.operator[0] == '>' && have > want || strings.HasSuffix(c.operator, "=") && slices.Contains(c.ranks, have)
}
