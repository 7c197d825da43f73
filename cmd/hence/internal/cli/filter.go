package cli

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// A filter narrows the input. Its zero value keeps everything.
type filter struct {
	since, until time.Time
	where        map[string][]string // a field, and the values of which it must have one

	// What keeps has seen.
	first, last time.Time
	kept        int64
}

func (f *filter) flags(flags *flag.FlagSet) {
	flags.Func("since", "keep records stamped at or after this `time`: RFC 3339 (UTC if it has no zone), or a stamp", setTime(&f.since))
	flags.Func("until", "keep records stamped at or before this `time`", setTime(&f.until))
	flags.Func("where", "keep records with this `field=value`; service, node and level always work.\nRepeat it: different fields must all match, and one field any of its values", func(s string) error {
		field, value, ok := strings.Cut(s, "=")
		if !ok || field == "" {
			return errors.New("write it as field=value, such as level=ERROR")
		}
		if f.where == nil {
			f.where = map[string][]string{}
		}
		f.where[field] = append(f.where[field], value)
		return nil
	})
}

func setTime(dst *time.Time) func(string) error {
	return func(s string) error {
		if stamp, err := hlc.Parse(s); err == nil {
			*dst = stamp.Time()
			return nil
		}
		s = strings.Replace(strings.ToUpper(strings.TrimSpace(s)), " ", "T", 1)
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
			if t, err := time.Parse(layout, s); err == nil {
				*dst = t.Truncate(time.Microsecond) // the digits beyond are a counter
				return nil
			}
		}
		return errors.New("write a time such as 2026-12-21T10:15:00Z, or a stamp")
	}
}

func (f *filter) isSet() bool { return !f.since.IsZero() || !f.until.IsZero() || f.where != nil }

func (f *filter) validate() error {
	if !f.since.IsZero() && !f.until.IsZero() && f.until.Before(f.since) {
		return usageError("-until is before -since; swap them")
	}
	return nil
}

func (f *filter) errNoneKept(read *reading) error {
	return fmt.Errorf("no record passes -since, -until and -where; the input has %s from %s to %s",
		count(read.records, "record"), f.first.Format(time.RFC3339Nano), f.last.Format(time.RFC3339Nano))
}

// keeps reports whether e passes. fileLane is the service that its file's name suggests.
func (f *filter) keeps(e *logs.Entry, fileLane string) bool {
	t := e.Stamp.Time()
	if f.first.IsZero() || t.Before(f.first) {
		f.first = t
	}
	if t.After(f.last) {
		f.last = t
	}
	if t.Before(f.since) || !f.until.IsZero() && t.After(f.until) {
		return false
	}
	for field, values := range f.where {
		text, ok := e.Field(field)
		switch {
		case ok && slices.Contains(values, string(text)):
		case field == "node" && slices.Contains(values, e.Stamp.Node().String()):
		case field == "service" && slices.Contains(values, cmp.Or(string(e.Details().Service), string(e.Source), fileLane)):
		case field == "level" && slices.Contains(values, string(e.Details().Level)):
		default:
			return false
		}
	}
	f.kept++
	return true
}
