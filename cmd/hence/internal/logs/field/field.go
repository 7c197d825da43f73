// Package field is the reader's third stage. It turns the text of a record into
// a tree: groups of fields, whose values may hold further groups. It says where
// each field stands, and leaves what that means to the next stage.
package field

import (
	"bytes"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// A Field has a name and a value. Without a name it is an element of a list, or
// a part of a line that may hold more: a quotation, brackets, or a word with a stamp.
type Field struct {
	syntax.Item
	Role      vocab.Role // of its name, or in text of the word that introduces it
	In, inner *Group

	// Where it stands in text.
	AfterProse  bool // a word of a sentence stands before it
	BeforeProse bool // a word of a sentence follows it
	Last        bool // only fields follow it on its line
	Below       bool // it is not on the first line
	Trailing    bool // it is the text after a JSON object
}

// A Form is how a group is written.
type Form uint8

// The forms of a group.
const (
	Object   Form = iota // of JSON, or a list of names and values
	List                 // any other array
	Line                 // text, which may have several lines
	Brackets             // part of a line
)

// A Group is the fields of one object, list or text.
type Group struct {
	Form
	Fields []Field
	Has    vocab.Traits
	Text   []byte
	Head   vocab.Head // of a Line
	CutOff bool       // an Object lacks its closing brace

	Via   *Field // that holds the group; nil for the record itself
	Depth int

	tree *Tree
}

// Bounds on the work and the memory for one record.
const (
	maxDepth  = 12
	maxGroups = 256
	maxFields = 1 << 10 // in a group; of those beyond, only some with stamps are kept
)

// A Tree holds the groups of one record after another.
type Tree struct {
	groups [maxGroups]Group
	used   int
	sought vocab.Role // reading ends at the first field that has it
	found  *Field
	names  [256]string // the latest, by a hash, since records repeat theirs
	roles  [256]vocab.Role
}

func (t *Tree) roleOf(name []byte) vocab.Role {
	if name = name[:min(len(name), 128)]; len(name) == 0 {
		return vocab.NoRole
	}
	i := byte(len(name))*31 + name[0]*7 + name[len(name)-1]
	if t.names[i] != string(name) {
		t.names[i], t.roles[i] = string(name), vocab.RoleOf(name)
	}
	return t.roles[i]
}

// Parse returns the outermost group of a record. It and all within it are valid until the next call.
func (t *Tree) Parse(record []byte) *Group {
	g := &t.groups[0]
	*g, t.used = Group{Fields: g.Fields[:0], tree: t}, 1
	g.readText(record)
	return g
}

// Seek returns the first of a record's outermost fields that has a role, or nil. It reads no further than that.
func (t *Tree) Seek(record []byte, role vocab.Role) (found *Field) {
	t.sought = role
	t.Parse(record)
	found, t.sought, t.found = t.found, vocab.NoRole, nil
	return found
}

// Open returns the group in the field's value. It is nil past the bounds on a record.
func (f *Field) Open() *Group {
	t := f.In.tree
	if f.inner != nil || f.In.Depth == maxDepth || t.used == maxGroups {
		return f.inner
	}
	g := &t.groups[t.used]
	*g, f.inner, t.used = Group{Fields: g.Fields[:0], Text: f.Raw, Via: f, Depth: f.In.Depth + 1, tree: t}, g, t.used+1
	switch f.Kind {
	case syntax.Object, syntax.Array:
		g.readJSON(f.Name, f.Value)
	case syntax.Bracketed:
		g.Form = Brackets
		g.readItems()
	default:
		g.readText(syntax.SkipSpace(text.Uncolour(f.Text())))
	}
	return g
}

// Path returns the names that lead to the field, with dots between them. It is empty if one is missing.
func (f *Field) Path() string {
	if f.Name == nil || f.In.Via == nil {
		return string(f.Name)
	} else if outer := f.In.Via.Path(); outer != "" {
		return outer + "." + string(f.Name)
	}
	return ""
}

func (g *Group) add(name []byte, v syntax.Value) *Field {
	if len(g.Fields) >= maxFields && !syntax.HoldsStamp(v.Raw) || len(g.Fields) == 2*maxFields {
		return new(Field)
	}
	// Exports put a type around every value, or as Elasticsearch does, a list.
	if v.Kind == syntax.Object {
		v = vocab.Untyped(v)
	} else if v.Kind == syntax.Array && g.Depth == 1 && string(g.Via.Name) == "fields" && v.Element(1).Raw == nil {
		v = v.Element(0)
	} else if v.Kind == syntax.Array && syntax.HoldsStamp(v.Raw) {
		if text, ok := v.Bytes(); ok {
			v = syntax.Quote(text)
		}
	}
	g.Fields = append(g.Fields, Field{})
	f := &g.Fields[len(g.Fields)-1]
	if f.Name, f.Value, f.Role, f.In = name, v, g.tree.roleOf(name), g; (f.Role == vocab.ID || f.Role == vocab.Title) && g.Via != nil && g.Via.Name != nil {
		f.Role = g.tree.roleOf(slices.Concat(g.Via.Name, []byte("."), name))
	}
	if g.Has.Add(f.Role, v); f.Role == g.tree.sought && f.Role != vocab.NoRole {
		g.tree.found = f
	}
	return f
}

// readText reads text in any syntax.
func (g *Group) readText(b []byte) {
	switch body := syntax.SkipSpace(b); {
	case syntax.OpensJSON(body) && (body[0] == '{' || syntax.IsComplete(body)):
		g.Text = b
		g.readJSON(nil, syntax.ValueOf(body))
	case syntax.Starts(body, '"') && syntax.IsComplete(body):
		g.Text, g.Form = b, List
		g.add(nil, syntax.ValueOf(body))
	default:
		g.Text, g.Form, g.Head = b, Line, vocab.ReadHead(b)
		g.readItems()
	}
}

// readJSON reads an object or an array. What follows an object's end, or a break in it, is one more field.
func (g *Group) readJSON(name []byte, v syntax.Value) {
	arePairs, escapes := v.Kind == syntax.Array && vocab.IsPairs(name, v), bytes.IndexByte(v.Raw, '\\') >= 0
	m := v.Members()
	for g.tree.found == nil && m.Next() {
		if arePairs {
			m.Name, m.Value, _ = vocab.Pair(m.Value)
		} else if escapes {
			m.Name = syntax.Value{Raw: m.Name, Kind: syntax.Quoted}.Text()
		}
		g.add(m.Name, m.Value)
	}
	if v.Kind == syntax.Object && g.tree.found == nil {
		rest, closed := bytes.CutPrefix(m.Rest, []byte("}"))
		if g.CutOff = !closed; len(syntax.SkipSpace(rest)) > 0 {
			g.add(nil, syntax.Value{Raw: rest}).Trailing = true
		}
	} else if v.Kind == syntax.Array && !arePairs {
		g.Form = List
	}
}

// readItems reads the fields of g's text. Of its words it keeps only those with a stamp.
func (g *Group) readItems() {
	var word []byte         // the item before, if it is one
	var isProse, below bool // about that word, and its line
	run, lineEnd := 0, -1   // g.Fields[run:] have had no word after them
	for s := syntax.Scan(g.Text, g.Form == Brackets); ; {
		more := g.tree.found == nil && s.Next()
		if !more || s.LineEnd != lineEnd {
			for ; run < len(g.Fields); run++ {
				g.Fields[run].Last = true
			}
			word, isProse, below, lineEnd = nil, false, lineEnd >= 0, s.LineEnd
		}
		if !more {
			return
		}
		spaced, from := s.Start == 0 || syntax.IsSpace(g.Text[s.Start-1]), len(g.Fields)
		afterProse, isWord := isProse && spaced, s.Name == nil && s.Kind == syntax.Plain
		if isProse = isWord && spaced && vocab.IsProse(s.Raw); isWord && run < from { // no part of "INFO:root:" is spaced
			g.Fields[from-1].BeforeProse = isProse
		}
		if s.Name == nil && s.Kind == syntax.Object && bytes.HasSuffix(g.Text[:s.Start], []byte("\t")) && g.HasHead() {
			g.readJSON(nil, s.Value) // zap's console writes its fields as JSON
		} else if !isWord || syntax.HoldsStamp(s.Raw) {
			f := g.add(s.Name, s.Value)
			if f.Colon, f.AfterProse = s.Colon, afterProse; word != nil && !isWord {
				f.Role = max(f.Role, g.introduction(word, f))
			}
		}
		for i := from; i < len(g.Fields); i++ {
			g.Fields[i].Start, g.Fields[i].Below = s.Start, below
		}
		if s.Name == nil && s.Kind != syntax.Object {
			run = len(g.Fields)
		}
		if !isWord {
			word = nil
		} else if string(s.Raw) != "map" { // which Go prints before the brackets
			word = s.Raw
		}
	}
}

// introduction returns the role that a word gives to the field after it, as in "sent body {…}",
// "baggage: a=1" and "map[Hlc:[…]]". After a logger's level, a name starts the logger's own fields.
func (g *Group) introduction(word []byte, f *Field) vocab.Role {
	switch role := g.tree.roleOf(word); {
	case f.Name == nil && bytes.EqualFold(word, []byte("hlc:")):
		return vocab.Headers
	case role == vocab.Citation && f.Name == nil && f.AfterProse,
		role == vocab.Headers && (f.Name == nil || word[len(word)-1] == ':' && g.Head.Level == nil):
		return role
	}
	return vocab.NoRole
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
		if f := &g.Fields[i]; f.Start >= from && f.Last && !f.Colon {
			line, _, _ := bytes.Cut(g.Text[f.Start:], []byte("\n"))
			words, from = append(words, bytes.TrimRight(g.Text[from:f.Start], " \t")...), f.Start+len(line)
		}
	}
	if after = g.Text[min(from+1, len(g.Text)):]; from == g.Head.End {
		words, after, _ = bytes.Cut(g.Text[from:], []byte("\n"))
	}
	words = bytes.TrimRight(bytes.TrimLeft(words, "]>:|- \t"), ":|- \t\n")
	if name, rest, ok := bytes.Cut(words, []byte(".go:")); ok && bytes.IndexByte(name, '\t') > 0 && bytes.IndexByte(name, ' ') < 0 {
		_, words, _ = bytes.Cut(rest, []byte("\t")) // zap puts a logger's name before the caller
	}
	if syntax.Starts(words, '"') && syntax.IsComplete(words) { // as klog has it
		words = syntax.ValueOf(words).Text()
	}
	return words, after
}

// Outward appends the named fields of the record that g is part of: g's own first, then
// those of each group around it. Fields that a group keeps apart, as attributes or in brackets,
// count as its own. With nested, so do those of any object but headers and citations.
func (g *Group) Outward(dst []*Field, nested bool) []*Field {
	for dst = g.appendFields(dst, nil, nested); g.Via != nil; g = g.Via.In {
		dst = g.Via.In.appendFields(dst, g.Via, nested)
	}
	return dst
}

// appendFields appends the named fields of g but one that is done, and then those of the groups that it opens.
func (g *Group) appendFields(dst []*Field, done *Field, nested bool) []*Field {
	var inner []*Group
	for i := range g.Fields {
		switch f := &g.Fields[i]; {
		case f == done:
		case !f.IsScalar() && f.Role < vocab.Citation && (nested || f.Name == nil || f.Role == vocab.Attributes) && f.Open() != nil && f.inner.Form != List:
			inner = append(inner, f.inner)
		case f.Name != nil:
			dst = append(dst, f)
		}
	}
	for _, in := range inner {
		dst = in.appendFields(dst, nil, nested)
	}
	return dst
}

// Lookup returns the value of the first of the fields that has a name, in which dots may reach into objects and strings.
func Lookup(fields []*Field, name string) (v syntax.Value) {
	for _, f := range fields {
		if rest, ok := strings.CutPrefix(name, string(f.Name)); ok && rest == "" {
			return f.Value
		} else if ok && rest[0] == '.' && f.Open() != nil {
			if v = Lookup(f.inner.appendFields(nil, nil, false), rest[1:]); v.Raw != nil {
				break
			}
		}
	}
	return v
}
