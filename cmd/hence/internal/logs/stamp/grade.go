package stamp

import (
	"bytes"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// A grade says how likely a stamp is to be its record's own.
type grade uint8

const (
	inHeaders grade = iota // it never is
	quoted                 // in a message, or in something else that the record speaks of
	doubtful               // it is, if that is where the input keeps its stamps
	sure
)

// A setting is what the groups around a stamp say about it.
type setting struct {
	ceiling grade
	headed  bool // the line has a head
	spoken  bool // a record around it has a message of its own
	cited   bool // it is within that record's words, where only a whole record counts
}

func (at setting) capped(g grade) setting {
	at.ceiling = min(at.ceiling, g)
	return at
}

// enterGroup applies what a group as a whole says about the stamps in it.
func enterGroup(g *field.Group, at setting) setting {
	if g.Form == field.Line {
		return enterLine(g, at)
	}
	if g.Via == nil && syntax.IsSpace(g.Text[0]) { // as in a dump
		at.cited = g.Traits() == vocab.Traits{}
	}
	if g.Via != nil && slices.ContainsFunc(g.Fields, func(f field.Field) bool { return vocab.IsHTTPHeader(f.Name) }) {
		if t := g.Traits(); !t.Message && !t.Level {
			return at.capped(inHeaders)
		}
	}
	return at
}

func enterLine(g *field.Group, at setting) setting {
	hasHead := g.Head.End > 0
	at.headed = hasHead || at.headed && g.Via == nil
	switch {
	case at.cited && opensSentence(g.Text) && (!hasHead || g.Head.Start > 0): // even if it ends in a whole record
		return at.capped(quoted)
	case !hasHead && vocab.IsCrash(g.Text):
		return at.capped(quoted)
	case !hasHead && len(g.Text) > 0 && syntax.IsSpace(g.Text[0]): // as in a stack trace, a dump, or the output of go test
		at.cited, at.headed = true, g.HasHead()
		return at.capped(doubtful)
	}
	return at
}

func opensSentence(line []byte) bool {
	word, _, _ := bytes.Cut(line, []byte(" "))
	return vocab.IsProse(word)
}

// enterField applies what a field of g says about the stamps within its value.
func enterField(g *field.Group, fl *field.Field, at setting) setting {
	role := max(vocab.Foreign(fl.Name), introduction(fl))
	if role == vocab.Headers {
		return at.capped(inHeaders)
	}
	if fl.Trailing {
		return at
	}
	at.spoken = at.spoken || speaks(g, fl, at)
	if isCitation(g, fl, at) {
		at.cited = true
		at = at.capped(doubtful)
	}
	if at.spoken && (role == vocab.Citation || fl.Kind == syntax.Array && !vocab.IsPairs(fl.Name, fl.Value)) {
		return at.capped(quoted)
	}
	// As in `sent {"hlc":…}`.
	at.cited = at.cited || fl.Kind == syntax.Object && !at.headed && fl.AfterProse && opensSentence(g.Text)
	return at
}

// introduction returns Headers or Citation if the word before a field has that role, as in "baggage: a=1".
func introduction(fl *field.Field) vocab.Role {
	if fl.Name != nil && !bytes.HasSuffix(fl.Before, []byte(":")) {
		return vocab.NoRole
	}
	return vocab.Foreign(fl.Before)
}

// speaks reports whether g is a logger's record, to which fl is words or data.
// A collector's record has a message too, but that is the line which it collected.
func speaks(g *field.Group, fl *field.Field, at setting) bool {
	if g.Form == field.Line && fl.Name == nil {
		return at.headed && fl.AfterProse && (g.Head.Level != nil || introduction(fl) != vocab.NoRole)
	}
	t := g.Traits()
	if vocab.RoleOf(fl.Name) == vocab.Message && fl.IsScalar() {
		return t.Level || string(fl.Name) == "msg"
	}
	return t.Message || g.Head.Level != nil
}

// isCitation reports whether a field is text that a record quotes. JSON in a string is data, unless it is the message.
func isCitation(g *field.Group, fl *field.Field, at setting) bool {
	if g.Form >= field.Line && fl.Name == nil {
		return fl.Kind == syntax.Quoted
	}
	return at.spoken && fl.IsScalar() && (vocab.RoleOf(fl.Name) == vocab.Message || !syntax.OpensJSON(fl.Text()))
}

// judge grades a field that has the name of the stamp or the cause.
func (s *sighting) judge(at setting) {
	g := s.group
	isWhole := g.Form == field.Line && at.headed || isWhole(g)
	switch {
	case at.cited && !isWhole:
		s.grade = quoted
	case g.Form >= field.Line:
		s.judgeInText(at, isWhole)
	case g.Via == nil, isWhole && (!at.spoken || vocab.RoleOf(g.Via.Name) == vocab.Attributes):
		s.grade = sure
	default:
		s.grade, s.aside = doubtful, isWhole || g.Via.AfterProse
	}
	s.grade, s.aside = min(s.grade, at.ceiling), s.aside || at.cited
}

// isWhole reports whether g could stand alone in a log, or is a part of such a record.
func isWhole(g *field.Group) bool {
	if g.Via != nil && (g.Via.Trailing && g.Parent.CutOff || vocab.RoleOf(g.Via.Name) == vocab.Attributes && (g.Depth == 1 || isWhole(g.Parent))) {
		return true
	}
	return g.Traits().Whole()
}

func (s *sighting) judgeInText(at setting, isWhole bool) {
	g, fl := s.group, s.field
	s.aside = fl.AfterProse || fl.Below || g.Via != nil && g.Via.AfterProse
	switch {
	case introduction(fl) == vocab.Headers && g.Head.Level == nil:
		s.grade = inHeaders
	case fl.AfterProse && fl.BeforeProse, isHeaderLine(g, fl, at):
		s.grade = quoted
	case isRecordsField(g, fl, isWhole):
		s.grade = sure
	default:
		s.grade = doubtful
	}
}

// isRecordsField reports whether a field is one of those that end a whole record, or any in a line of logfmt.
func isRecordsField(g *field.Group, fl *field.Field, isWhole bool) bool {
	return g.Form == field.Line && !fl.Colon && (fl.Last && isWhole || g.Via == nil && vocab.IsField(g.Text))
}

// isHeaderLine reports whether a field ends its line as a header does: "hlc: …".
func isHeaderLine(g *field.Group, fl *field.Field, at setting) bool {
	return fl.Colon && fl.Last && fl.Kind == syntax.Plain && g.Form == field.Line && (!at.headed || fl.Below) && g.Text[fl.Start+len(fl.Name)+1] == ' '
}

// judgeRenamed grades a stamp in a field with another name, or with another spelling of the right one.
func (s *sighting) judgeRenamed(names *vocab.Names, at setting) {
	g, fl := s.group, s.field
	group, last := vocab.CutGroup(fl.Name)
	if names.IsCause(fl.Name) {
		s.name = causeName
	} else if names.IsStamp(fl.Name) && !strings.Contains(names.Stamp, ".") {
		s.name = stampName
	}
	switch role := vocab.Foreign(group); {
	case role == vocab.Headers, string(last) == "Hlc" && (g.Via != nil || g.Form == field.Line || len(group) > 0): // as net/http spells it
		s.grade = inHeaders
	case s.name == otherName, role == vocab.Citation && g.Traits().Message:
		s.grade = min(quoted, at.ceiling)
	default:
		s.judge(at.capped(doubtful))
	}
}

// judgeNameless grades a stamp that is a word of a line, or an element of a list.
func (s *sighting) judgeNameless(names *vocab.Names, at setting) {
	g, fl := s.group, s.field
	label := fl.Before
	if label == nil && g.Via != nil {
		label = slices.Concat(g.Via.Name, g.Via.Before)
	}
	if names.IsCause(label) {
		s.name = causeName
	}
	switch {
	case bytes.ContainsAny(fl.Raw, "?&"), fl.Before == nil && names.IsStamp(label): // a URL, or a map of headers
		s.grade = inHeaders
	case at.cited, at.spoken, fl.AfterProse:
		s.grade = min(quoted, at.ceiling)
	default:
		s.grade = min(doubtful, at.ceiling)
	}
}
