package stamp

import (
	"bytes"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// A setting is what the groups and fields around a stamp say about it.
type setting struct {
	stray    Stray // why it cannot be the record's own, or NoStray
	distance int   // from the outside of the record, in steps

	prefixed bool // the line had a prefix, so space at its start is no indent
	spoken   bool // a record around it has a message of its own
	cited    bool // it is in that record's text, where only a whole record counts
}

// step is the distance of an object from the one around it. Half a step leads into what is only kept apart, as in brackets.
const step = 4

func (at setting) barred(why Stray) setting {
	at.stray = max(at.stray, why)
	return at
}

// inGroup applies what a group as a whole says about the stamps in it.
func (at setting) inGroup(g *field.Group) setting {
	isText := g.Form == field.Line && len(g.Text) > 0
	if at.cited && (g.Form != field.Line && !g.Has.Whole() || isText && !startsAsRecord(g)) || isText && g.Head.End == 0 && vocab.IsCrash(g.Text) {
		return at.barred(Quotation)
	}
	// An indented line is part of a stack trace or a dump, unless it is a record, as in the output of go test.
	isIndented := syntax.Starts(g.Text, '\t') || bytes.HasPrefix(g.Text, []byte("  "))
	at.cited = isText && isIndented && !at.prefixed && !g.Has.Whole() && !g.HasHead()
	if g.Via != nil && !g.Has.Message && !g.Has.Level && slices.ContainsFunc(g.Fields, func(f field.Field) bool { return vocab.IsHTTPHeader(f.Name) }) {
		return at.barred(InHeaders)
	}
	return at
}

func startsAsRecord(line *field.Group) bool {
	return line.Head.End > 0 && line.Head.Start == 0 || !opensSentence(line.Text) && (line.Head.End > 0 || line.Has.Whole() || line.Text[0] == '{')
}

func opensSentence(line []byte) bool {
	word, _, _ := bytes.Cut(line, []byte(" "))
	return vocab.IsProse(word)
}

// inValue applies what a field says about the stamps within its value.
func (at setting) inValue(fl *field.Field) setting {
	g := fl.In
	if at.distance += step; fl.Name == nil && g.Form >= field.Line || fl.Role == vocab.Attributes {
		at.distance -= step / 2
	}
	at.spoken = at.spoken || speaks(fl)
	switch {
	case fl.Role == vocab.Headers:
		return at.barred(InHeaders)
	case fl.Trailing:
		at.cited = false
	case at.spoken && (fl.Role == vocab.Citation || fl.Kind == syntax.Array && !vocab.IsPairs(fl.Name, fl.Value)):
		return at.barred(Quotation)
	case fl.Name == nil && g.Form >= field.Line: // a quotation, or as in `sent {"hlc":…}`
		at.cited = at.cited || fl.Kind == syntax.Quoted || fl.Kind == syntax.Object && fl.AfterProse && g.Head.End == 0 && !at.prefixed && opensSentence(g.Text)
	case at.spoken && fl.IsScalar(): // JSON in a string is data, unless it is the message
		at.cited = fl.Role == vocab.Message || !syntax.OpensJSON(fl.Text())
	}
	return at
}

// speaks reports whether a field is the words or the data of a logger's record.
// A collector's record has a message too, but that is the line which it collected.
func speaks(fl *field.Field) bool {
	switch g := fl.In; {
	case fl.Trailing:
		return false
	case g.Form == field.Line && fl.Name == nil:
		return fl.AfterProse && (g.Head.Level != nil || g.Head.End > 0 && fl.Role == vocab.Citation)
	case fl.Role == vocab.Message && fl.IsScalar():
		return g.Has.Level || string(fl.Name) == "msg"
	default:
		return g.Has.Message || g.Head.Level != nil
	}
}

// ofField applies what a field that is a stamp says about that, by its name and its place in a line.
func (at setting) ofField(fl *field.Field) setting {
	g := fl.In
	group, last := vocab.CutGroup(fl.Name)
	if at.distance += step * bytes.Count(group, []byte(".")); fl.Colon || fl.Below {
		at.distance += step / 2
	}
	switch {
	case fl.Role == vocab.Headers, string(last) == "Hlc" && (g.Via != nil || g.Form == field.Line || len(group) > 0): // as net/http spells it
		return at.barred(InHeaders)
	case isHeaderLine(fl):
		return at.barred(YAML)
	case at.cited, fl.AfterProse && fl.BeforeProse, vocab.RoleOf(group) == vocab.Citation && g.Has.Message:
		return at.barred(Quotation)
	}
	return at
}

// isHeaderLine reports whether a field is a line of its own, as a header is: "hlc: …".
func isHeaderLine(fl *field.Field) bool {
	if !fl.Colon || !fl.Last || fl.Kind != syntax.Plain || fl.In.Form != field.Line {
		return false
	}
	before := bytes.TrimRight(fl.In.Text[:fl.Start], " \t-<>")
	return (len(before) == 0 || before[len(before)-1] == '\n') && fl.In.Text[fl.Start+len(fl.Name)+1] == ' '
}
