// Package stamp is the reader's last stage. It finds a record's stamp and its cause by one rule:
//
// The stamp is the outermost field of that name, and of several on a line the last. A field
// under headers never counts, and neither does one that the record only quotes.
//
// rule.go says what headers and quotations are. This file finds the stamps and chooses among them.
package stamp

import (
	"bytes"
	"cmp"
	"regexp"
	"strings"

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

	Home   *field.Group // the fields among which Stamp stands; nil if they have not been read
	CutOff bool         // the record is JSON that does not end

	BadStamp, BadCause error // the field is there, but holds something else

	Stray Stray

	// Other is a field of another name that is a stamp, and so may be the stamp or the cause that the record lacks.
	Other *field.Field
}

// A Stray is the kind of a stamp that was not read.
type Stray uint8

// The kinds of stray. With Unplaced and SecondRecord, a record may have been missed.
const (
	NoStray  Stray = iota
	Unplaced       // it is in no field
	Quotation
	YAML // or a header by itself
	InHeaders
	LoneCause // a cause, and no stamp that it could be the cause of
	Rival     // it may as well be the record's own as the one that ends the line
	SecondRecord
)

// A Finder reads records.
type Finder struct {
	Names    *vocab.Names
	Tree     *field.Tree
	AnyStamp bool // a record without a stamp of its own takes any that it holds outside headers

	seen []sighting // in the latest record
}

// A sighting is a stamp in a record, or a field that ought to hold one.
type sighting struct {
	*field.Field
	setting
	isStamp, isCause bool // by its name
	stamp            hlc.Timestamp
	err              error // why the field holds no stamp
}

func (s *sighting) mayBeOwn() bool { return s.isStamp && s.stray == NoStray && s.err == nil }

// Find accounts for the stamps in a record.
func (f *Finder) Find(r *record.Record, a *Account) {
	if *a = (Account{Stamp: r.Plain.Stamp, Cause: r.Plain.Cause}); !a.Stamp.IsZero() {
		return
	}
	if syntax.HoldsStamp(r.Text) || syntax.OpensJSON(syntax.SkipSpace(r.Text)) || bytes.Contains(r.Text, []byte(f.Names.Stamp)) {
		*a = f.account(r)
	}
	// Even a stamp that is in no field is reported: in a name, a prefix or a wrapper.
	if a.Stamp.IsZero() && a.Stray == NoStray && a.BadStamp == nil && syntax.HoldsStamp(r.Raw) {
		a.Stray = Unplaced
	}
}

func (f *Finder) account(r *record.Record) Account {
	root := f.Tree.Parse(r.Text)
	f.seen = f.seen[:0]
	f.walk(root, setting{prefixed: r.Prefixed})
	own := f.best((*sighting).mayBeOwn)
	if own == nil && f.AnyStamp {
		own = f.best(func(s *sighting) bool { return s.stray != InHeaders && !s.isCause && !s.stamp.IsZero() })
	}
	if own == nil {
		return f.explain(root)
	}
	// An export may repeat the stamp beside the line that it collected, which has the other fields.
	own = cmp.Or(f.best(func(s *sighting) bool { return s.stamp == own.stamp && s.mayBeOwn() && s.In.Has.Message }), own)
	a := Account{Stamp: own.stamp, Home: own.In, CutOff: root.CutOff}
	if cause := f.causeOf(own); cause != nil {
		a.Cause, a.BadCause = cause.stamp, cause.err
	}
	for i := range f.seen {
		if s := &f.seen[i]; s.stamp != own.stamp && s.mayBeOwn() {
			a.Stray = max(a.Stray, f.beside(own, s))
		} else if s.stamp != own.stamp && s.In == own.In && s.isOtherField() {
			a.Other = s.Field
		}
	}
	// One that was taken for want of any may have a cause and a quotation beside it, but no more.
	if r.Glued || own.Name == nil && len(f.seen) > 3 {
		a.Stray = SecondRecord
	}
	return a
}

// null matches further ways in which exports write that there is no stamp. In another field, they may be a value.
var null = regexp.MustCompile(`^[<\[]?(?i:null|nan|n/?a)[>\]]?$`)

// walk notes the stamps in a group, and in the groups within it.
func (f *Finder) walk(g *field.Group, at setting) {
	const mostSightings = 128 // bounds the work for one record
	at = at.inGroup(g)
	for i := range g.Fields {
		fl := &g.Fields[i]
		isStamp, isCause := leadsTo(f.Names.Stamp, fl), leadsTo(f.Names.Cause, fl) || leadsTo(f.Names.OtherCause, fl)
		switch {
		case len(f.seen) >= mostSightings && (!isStamp && !isCause || len(f.seen) >= 2*mostSightings):
		case fl.Kind == syntax.Array && f.Names.IsStamp(fl.Name): // as net/http and gRPC keep headers
			f.seen = append(f.seen, sighting{Field: fl, setting: at.barred(InHeaders)})
		case (isStamp || isCause) && !fl.IsBlank() && (len(fl.Raw) >= syntax.StampLen || !null.Match(fl.Raw)):
			s := sighting{Field: fl, setting: at.ofField(fl), isStamp: isStamp, isCause: !isStamp}
			if s.err = s.stamp.UnmarshalText(fl.Text()); isStamp && (strings.Contains(f.Names.Stamp, ".") || g.Via == nil && g.Form == field.Object) {
				s.stray = NoStray // the user has said where it is
			}
			f.seen = append(f.seen, s)
		case !syntax.HoldsStamp(fl.Raw):
		case fl.IsStamp() || fl.Name == nil && fl.Kind == syntax.Plain && !fl.Trailing:
			f.noteOther(sighting{Field: fl, setting: at.ofField(fl)})
		case fl.Open() != nil:
			f.walk(fl.Open(), at.inValue(fl))
		}
	}
}

// leadsTo reports whether a field has the very name of an option, which with dots leads through the groups around it.
func leadsTo(path string, fl *field.Field) bool {
	n := len(path) - len(fl.Name)
	if len(fl.Name) == 0 || n < 0 || n > 0 && (fl.In.Via == nil || path[n-1] != '.') || path[n:] != string(fl.Name) {
		return false
	}
	return n == 0 || leadsTo(path[:n-1], fl.In.Via)
}

// noteOther notes a stamp that has another spelling of those names, another name, or none.
func (f *Finder) noteOther(s sighting) {
	if i := syntax.IndexStamp(s.Raw); i >= 0 {
		s.err = s.stamp.UnmarshalText(s.Raw[i : i+syntax.StampLen])
	}
	s.isCause = f.Names.IsCause(s.Name)
	s.isStamp = !s.isCause && f.Names.IsStamp(s.Name) && !strings.Contains(f.Names.Stamp, ".")
	switch s.distance++; {
	case s.isStamp, s.isCause:
	case s.Name == nil && bytes.ContainsAny(s.Raw, "?&"): // a URL
		s.setting = s.barred(InHeaders)
	case s.Name != nil || s.spoken || s.AfterProse:
		s.setting = s.barred(Quotation)
	default:
		s.setting = s.barred(Unplaced)
	}
	f.seen = append(f.seen, s)
}

func (s *sighting) isOtherField() bool { return !s.isStamp && !s.isCause && s.Name != nil }

// best returns the wanted sighting that is least of a stray, then the outermost, then the last.
func (f *Finder) best(wanted func(*sighting) bool) (best *sighting) {
	for i := range f.seen {
		s := &f.seen[i]
		if wanted(s) && (best == nil || s.stray < best.stray ||
			s.stray == best.stray && (s.distance < best.distance || s.distance == best.distance && s.Name != nil && s.err == nil)) {
			best = s
		}
	}
	return best
}

// causeOf returns the cause beside a record's stamp, or else one elsewhere in
// the record that is beside no other stamp: a writer adds the stamp at the end,
// wherever the logger has put its fields.
func (f *Finder) causeOf(own *sighting) *sighting {
	if cause := f.best(func(s *sighting) bool { return s.isCause && s.stray <= own.stray && s.isBeside(own) }); cause != nil {
		return cause
	}
	return f.best(func(cause *sighting) bool {
		return cause.isCause && cause.stray == NoStray && cause.err == nil &&
			f.best(func(s *sighting) bool { return s.mayBeOwn() && s.stamp != own.stamp && s.isBeside(cause) }) == nil
	})
}

func (s *sighting) isBeside(other *sighting) bool {
	a, _ := vocab.CutGroup(s.Name)
	b, _ := vocab.CutGroup(other.Name)
	return s.In == other.In && bytes.Equal(a, b)
}

// beside says what to report of a stamp that the rule has passed over for own. Most are data of the record.
func (f *Finder) beside(own, s *sighting) Stray {
	switch g := s.In; {
	case g == own.In && (bytes.Count(g.Text, []byte("msg=")) > 1 || bytes.Count(g.Text, []byte(f.Names.Cause)) > 1),
		g != own.In && g.Depth == own.In.Depth && s.distance == own.distance, isTrailing(g):
		return SecondRecord
	case !own.AfterProse || s.AfterProse || s.Colon:
	case g == own.In && !s.Last, g.Form == field.Brackets && g.Via.Name == nil && !g.Via.AfterProse: // as Java's loggers put it before the message
		return Rival
	}
	return NoStray
}

// isTrailing reports whether g is in the text after a JSON object.
func isTrailing(g *field.Group) bool { return g.Via != nil && (g.Via.Trailing || isTrailing(g.Via.In)) }

// explain says why none of the stamps in a record is its own.
func (f *Finder) explain(root *field.Group) Account {
	a := Account{CutOff: root.CutOff}
	if bad := f.best(func(s *sighting) bool { return s.isStamp && s.err != nil && s.In == root }); bad != nil {
		a.BadStamp = bad.err
	}
	if s := f.best(func(s *sighting) bool { return !s.isCause && syntax.HoldsStamp(s.Raw) }); s != nil {
		if a.Stray = s.stray; s.isOtherField() {
			a.Other = s.Field
		}
	} else if a.BadStamp == nil && f.best(func(s *sighting) bool { return !s.stamp.IsZero() }) != nil {
		a.Stray = LoneCause
	}
	return a
}
