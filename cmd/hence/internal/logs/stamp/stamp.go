// Package stamp is the reader's last stage. It accounts for every stamp among a
// record's fields: as the record's own, as its cause, as something that it
// quotes, or as a Stray, of which the user must be told.
//
// sight.go finds each stamp, grade.go judges it by where it stands, and habits.go
// decides between the doubtful ones. This file draws up the account. Most records
// leave no doubt, and plain.go spares them all that.
package stamp

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
	"github.com/hence/hence/hlc"
)

// An Account says what the stamps in a record are. One that it does not name is
// quoted by a record that has its own.
type Account struct {
	Stamp hlc.Timestamp // zero if the record has none of its own
	Cause hlc.Timestamp // zero if it names none

	Home   *field.Group // the fields among which Stamp stands; nil for the outermost ones
	CutOff bool         // the record is JSON that does not end

	BadStamp, BadCause error // the field is there, but holds something else

	// PossibleCause is a field beside Stamp whose whole value is another stamp, if there is no Cause.
	PossibleCause *field.Field

	Stray      Stray
	StrayField string // the field that holds it, if -field could name that
}

// A Stray is the kind of a stamp that was not read.
type Stray uint8

// The kinds of stray. Those from Unplaced on may be a record that was missed.
const (
	NoStray Stray = iota
	InHeaders
	Quotation
	YAML      // or a header by itself
	LoneCause // a cause, and no stamp that it could be the cause of
	Unplaced  // it is not where the input keeps its stamps
	SecondRecord
)

// A Finder reads the records of one input.
type Finder struct {
	Names    *vocab.Names
	Tree     *field.Tree
	AnyStamp bool // a record without a stamp of its own takes any that it holds outside headers

	// Survey, if it is set, is called before the first doubtful stamp is judged.
	// It may show the start of the input to a new Finder's Learn, and return that.
	Survey func() *Finder

	seen   []sighting         // in the latest record
	habits map[string]*habits // by source
}

// Find accounts for the stamps in a record.
func (f *Finder) Find(r *record.Record) Account {
	a, ok := f.plain(r)
	if !ok {
		a = f.account(r)
	}
	// The rule holds even for a stamp that is in no field: in a name, a prefix or a wrapper.
	if a.Stamp.IsZero() && a.Stray == NoStray && a.BadStamp == nil && syntax.HoldsStamp(r.Raw) {
		a.Stray = Unplaced
	}
	return a
}

func (f *Finder) account(r *record.Record) Account {
	root := f.sight(r)
	own := f.choose(r.Source)
	if own == nil && f.AnyStamp {
		own = f.best(func(s *sighting) bool { return s.grade > inHeaders && s.name != causeName && !s.stamp.IsZero() })
	}
	if own == nil {
		return f.explain(root)
	}
	a := Account{Stamp: own.stamp, Home: own.group, CutOff: root.CutOff}
	if cause := f.causeOf(own); cause != nil {
		a.Cause, a.BadCause = cause.stamp, cause.err
	} else if other := f.best(own.mayBeCausedBy); other != nil {
		a.PossibleCause = other.field
	}
	if r.Glued || f.best(func(s *sighting) bool { return f.isSecond(own, s) }) != nil {
		a.Stray = SecondRecord
	}
	return a
}

// best returns the sighting that outranks the other wanted ones, or nil.
func (f *Finder) best(wanted func(*sighting) bool) (best *sighting) {
	for i := range f.seen {
		if s := &f.seen[i]; wanted(s) && (best == nil || s.outranks(best)) {
			best = s
		}
	}
	return best
}

// outranks prefers the surer, then the outer. Of a repeated field, the last good one counts.
func (s *sighting) outranks(earlier *sighting) bool {
	switch {
	case s.grade != earlier.grade:
		return s.grade > earlier.grade
	case s.name != earlier.name:
		return s.name == stampName
	case s.group != earlier.group:
		return s.group.Depth < earlier.group.Depth
	}
	return s.field.Name != nil && s.err == nil && s.field.Below == earlier.field.Below
}

// causeOf returns the cause beside a record's stamp, or else one elsewhere in
// the record that is beside no other stamp: a writer adds the stamp at the end,
// wherever the logger has put its fields.
func (f *Finder) causeOf(own *sighting) *sighting {
	if cause := f.causeBeside(own); cause != nil {
		return cause
	}
	return f.best(func(cause *sighting) bool {
		return cause.name == causeName && cause.grade >= doubtful && cause.err == nil &&
			f.best(func(s *sighting) bool { return s.isCandidate() && s.stamp != own.stamp && s.isBeside(cause) }) == nil
	})
}

func (f *Finder) causeBeside(own *sighting) *sighting {
	return f.best(func(s *sighting) bool {
		return s.name == causeName && s.grade >= min(own.grade, doubtful) && s.isBeside(own)
	})
}

func (s *sighting) isBeside(other *sighting) bool {
	a, _ := vocab.CutGroup(s.field.Name)
	b, _ := vocab.CutGroup(other.field.Name)
	return s.group == other.group && bytes.Equal(a, b)
}

func (s *sighting) mayBeCausedBy(other *sighting) bool {
	return other.name == otherName && other.group == s.group && other.stamp != s.stamp && other.field.Name != nil && other.field.IsStamp()
}

// isSecond reports whether s shows that there is another record than own's.
func (f *Finder) isSecond(own, s *sighting) bool {
	switch {
	case own.field.Name == nil: // it was taken for want of any, and there is more than a cause and a quotation
		return len(f.seen) > 3
	case !s.isCandidate() || s.stamp == own.stamp:
		return false
	case s.group == own.group: // a repeated field, unless the message or the cause is repeated too
		return bytes.Count(s.group.Text, []byte("msg=")) > 1 || bytes.Count(s.group.Text, []byte(f.Names.Cause)) > 1
	}
	return s.grade >= own.grade && (s.path() == own.path() || s.grade == sure && (s.group.Depth == own.group.Depth || isTrailing(s.group)))
}

// isTrailing reports whether g is in the text after a JSON object.
func isTrailing(g *field.Group) bool { return g.Via != nil && (g.Via.Trailing || isTrailing(g.Parent)) }

// explain says why none of the stamps in a record is its own.
func (f *Finder) explain(root *field.Group) Account {
	a := Account{CutOff: root.CutOff}
	if bad := f.best(func(s *sighting) bool { return s.name == stampName && s.err != nil && s.group == root }); bad != nil {
		a.BadStamp = bad.err
	}
	s := f.best(func(s *sighting) bool { return s.held && s.name != causeName })
	if s != nil {
		a.Stray = s.stray()
		if s.name != stampName && s.field.IsStamp() || s.isCandidate() && s.path() != f.Names.Stamp {
			a.StrayField = s.path()
		}
	} else if a.BadStamp == nil && f.best(func(s *sighting) bool { return s.held }) != nil {
		a.Stray = LoneCause
	}
	return a
}

func (s *sighting) stray() Stray {
	switch {
	case s.grade == inHeaders:
		return InHeaders
	case s.grade >= doubtful && !s.aside:
		return Unplaced
	case s.name == stampName && s.field.Colon && len(bytes.Trim(s.group.Text[:s.field.Start], " -")) == 0:
		return YAML
	}
	return Quotation
}
