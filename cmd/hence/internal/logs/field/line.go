package field

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// A Place says where a field stands in text. In JSON it is zero.
type Place struct {
	Start       int  // in the group's Text
	AfterProse  bool // a word of a sentence stands before it
	BeforeProse bool // a word of a sentence follows it
	Colon       bool // it is written "name: value"
	Last        bool // only fields follow it on its line
	Below       bool // it is not on the first line
	Trailing    bool // it is the text after a JSON object

	introduced vocab.Role // Headers or Citation, if the word before it has that role
}

// readItems reads the fields of g's text.
func (g *Group) readItems() {
	var at Place
	var before []byte               // the item before, if that is a word
	run, lineEnd := 0, g.lineEnd(0) // g.Fields[run:] have had no word after them
	for s := syntax.Scan(g.Text, g.Form == Brackets); s.Next(); {
		if s.Start > lineEnd {
			g.endLine(run)
			at, before, run, lineEnd = Place{Below: true}, nil, len(g.Fields), g.lineEnd(s.Start)
		}
		at = Place{Start: s.Start, Colon: s.Colon, Below: at.Below, AfterProse: at.AfterProse && syntax.IsSpace(g.Text[s.Start-1])}
		if s.Name == nil && s.Kind == syntax.Plain {
			if g.addWord(&s.Item, &at, run); string(s.Raw) != "map" { // which Go prints before the brackets
				before = s.Raw
			}
			run = len(g.Fields)
			continue
		}
		if g.addItem(&s.Item, at, before); s.Name == nil && s.Kind != syntax.Object {
			run = len(g.Fields)
		}
		before, at.AfterProse = nil, false
	}
	g.endLine(run)
}

func (g *Group) lineEnd(from int) int {
	line, _, _ := bytes.Cut(g.Text[from:], []byte("\n"))
	return from + len(line)
}

func (g *Group) endLine(run int) {
	for i := run; i < len(g.Fields); i++ {
		g.Fields[i].Last = true
	}
}

// addWord notes a word beside the fields around it. Only one with a stamp is kept.
func (g *Group) addWord(word *syntax.Item, at *Place, run int) {
	isProse := vocab.IsProse(word.Raw) && (word.Start == 0 || syntax.IsSpace(g.Text[word.Start-1])) // and no part of "INFO:root:"
	if run < len(g.Fields) {
		g.Fields[len(g.Fields)-1].BeforeProse = isProse
	}
	if syntax.HoldsStamp(word.Raw) {
		g.add(nil, word.Value, *at)
	}
	at.AfterProse = isProse
}

func (g *Group) addItem(item *syntax.Item, at Place, before []byte) {
	if item.Name == nil && item.Kind == syntax.Object && bytes.HasSuffix(g.Text[:item.Start], []byte("\t")) && g.HasHead() {
		g.readMembers(item.Raw, Place{Start: at.Start, Below: at.Below}) // zap's console writes its fields as JSON
		return
	}
	// As in "sent body {…}" and "baggage: a=1". After a logger's level, a name starts the logger's own fields.
	if role := g.tree.roleOf(before); item.Name == nil && bytes.EqualFold(before, []byte("hlc:")) { // as Go prints a map of headers
		at.introduced = vocab.Headers
	} else if item.Name == nil && role == vocab.Citation && at.AfterProse ||
		role == vocab.Headers && (item.Name == nil || before[len(before)-1] == ':' && g.Head.Level == nil) {
		at.introduced = role
	}
	g.add(item.Name, item.Value, at)
}

// HasHead reports whether a Line has a head, if only behind an indent.
func (g *Group) HasHead() bool {
	return g.Head.End > 0 || vocab.ReadHead(syntax.SkipSpace(g.Text)).End > 0
}

// Message returns the words of a Line between its head and the fields that end
// it, and the lines after those. The words run down to the last line that ends in fields.
func (g *Group) Message() (words, after []byte) {
	from := g.Head.End
	for i := range g.Fields {
		if f := &g.Fields[i]; f.Last && !f.Colon && f.Start >= from {
			words = append(words, bytes.TrimRight(g.Text[from:f.Start], " \t")...)
			from = g.lineEnd(f.Start)
		}
	}
	if from == g.Head.End {
		from = g.lineEnd(from)
		words = g.Text[g.Head.End:from]
	}
	words = bytes.TrimRight(bytes.TrimLeft(words, "]>:|- \t"), ":|- \t\n")
	if name, rest, ok := bytes.Cut(words, []byte(".go:")); ok && bytes.IndexByte(name, '\t') > 0 && bytes.IndexByte(name, ' ') < 0 {
		_, words, _ = bytes.Cut(rest, []byte("\t")) // zap puts a logger's name before the caller
	}
	if syntax.Starts(words, '"') && syntax.IsComplete(words) { // as klog has it
		words = syntax.ValueOf(words).Text()
	}
	return words, bytes.TrimPrefix(g.Text[from:], []byte("\n"))
}
