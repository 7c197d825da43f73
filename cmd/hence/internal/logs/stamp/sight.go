package stamp

import (
	"regexp"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/hlc"
)

// A name says what the field with a stamp is called.
type name uint8

const (
	otherName name = iota
	stampName
	causeName
)

// A sighting is a stamp in a record, or a field that ought to hold one.
type sighting struct {
	group *field.Group
	field *field.Field
	name  name
	stamp hlc.Timestamp
	err   error // why the field holds no stamp
	held  bool  // there is a stamp in it, if only among other text

	grade  grade
	aside  bool // if it is not the record's own, it is surely a quotation
	headed bool
}

func (s *sighting) isCandidate() bool {
	return s.name == stampName && s.grade >= doubtful && !s.stamp.IsZero()
}

// maxSightings bounds the work for one record. Its outermost fields are always seen.
const maxSightings = 64

// sight finds the stamps in a record, and returns its outermost fields.
func (f *Finder) sight(r *record.Record) *field.Group {
	root := f.Tree.Parse(r.Text)
	f.seen = f.seen[:0]
	f.walk(root, setting{ceiling: sure, headed: r.Syslog})
	return root
}

func (f *Finder) walk(g *field.Group, at setting) {
	at = enterGroup(g, at)
	for i := range g.Fields {
		fl := &g.Fields[i]
		exact := f.exactName(g, fl)
		if len(f.seen) >= maxSightings && (exact == otherName || len(f.seen) >= 2*maxSightings) {
			continue
		}
		if exact != otherName && !fl.IsBlank() && (len(fl.Raw) >= syntax.StampLen || !null.Match(fl.Raw)) {
			f.addNamed(g, fl, exact, at)
		} else if syntax.HoldsStamp(fl.Raw) {
			f.addOther(g, fl, at)
		}
	}
}

// null matches further ways in which exports write that there is no stamp. In another field, they may be a value.
var null = regexp.MustCompile(`^[<\[]?(?i:null|nan|n/?a)[>\]]?$`)

// exactName knows only the very names of the options. One with dots leads through the groups around the field.
func (f *Finder) exactName(g *field.Group, fl *field.Field) name {
	switch {
	case len(fl.Name) == 0:
	case leadsTo(f.Names.Stamp, g, fl.Name):
		return stampName
	case leadsTo(f.Names.Cause, g, fl.Name), leadsTo(f.Names.OtherCause, g, fl.Name):
		return causeName
	}
	return otherName
}

func leadsTo(path string, g *field.Group, name []byte) bool {
	n := len(path) - len(name)
	if n < 0 || n > 0 && (g.Via == nil || path[n-1] != '.') || path[n:] != string(name) {
		return false
	}
	return n == 0 || leadsTo(path[:n-1], g.Parent, g.Via.Name)
}

// addNamed notes a field that has the very name of the stamp or the cause.
func (f *Finder) addNamed(g *field.Group, fl *field.Field, n name, at setting) {
	s := sighting{group: g, field: fl, name: n, headed: at.headed}
	s.err = s.stamp.UnmarshalText(fl.Text())
	s.held = s.err == nil || syntax.HoldsStamp(fl.Raw)
	switch {
	case s.err != nil && n == stampName && fl.Kind == syntax.Array: // as net/http and gRPC keep headers
		s.grade = inHeaders
	case s.err != nil && n == stampName:
		s.grade = min(quoted, at.ceiling)
	case g.Via != nil && strings.Contains(f.Names.Stamp, ".") && string(fl.Name) != f.Names.Stamp: // the user has said where it is
		s.grade = sure
	default:
		s.judge(at)
	}
	f.seen = append(f.seen, s)
}

// addOther notes any other field with a stamp in it, or searches that field.
func (f *Finder) addOther(g *field.Group, fl *field.Field, at setting) {
	isWord := fl.Name == nil && fl.Kind == syntax.Plain && !fl.Trailing
	s := sighting{group: g, field: fl, held: true, headed: at.headed}
	if !isWord && !fl.IsStamp() {
		before, inside := len(f.seen), enterField(g, fl, at)
		if inner := g.Open(fl); inner != nil {
			f.walk(inner, inside)
		}
		if len(f.seen) == before { // it is too deep, or in a name
			s.grade, s.aside = min(doubtful, inside.ceiling), inside.cited
			f.seen = append(f.seen, s)
		}
		return
	}
	if i := syntax.IndexStamp(fl.Raw); i >= 0 {
		_ = s.stamp.UnmarshalText(fl.Raw[i : i+syntax.StampLen]) // it stays zero if there is no such date
	}
	if fl.Name == nil {
		s.judgeNameless(f.Names, at)
	} else {
		s.judgeRenamed(f.Names, at)
	}
	f.seen = append(f.seen, s)
}
