// Package field is the reader's third stage. It turns the text of a record into
// a tree: groups of fields, whose values may hold further groups. It says where
// each field stands, and leaves what that means to the next stage.
package field

import (
	"bytes"
	"iter"
	"strconv"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// A Field has a name and a value. Without a name it is an element of a list, or
// a part of a line that may hold more: a quotation, brackets, or a word with a stamp.
type Field struct {
	Name []byte
	syntax.Value
	Place

	inner *Group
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
	Text   []byte
	Head   vocab.Head // of a Line
	CutOff bool       // an Object lacks its closing brace

	Parent *Group // nil for the record itself
	Via    *Field // the field of Parent that holds the group
	Depth  int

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
	groups []*Group
	used   int
}

// Parse returns the outermost group of a record. It and all within it are valid until the next call.
func (t *Tree) Parse(record []byte) *Group {
	t.used = 0
	g := t.newGroup()
	g.readText(record)
	return g
}

func (t *Tree) newGroup() *Group {
	if t.used == len(t.groups) {
		t.groups = append(t.groups, new(Group))
	}
	g := t.groups[t.used]
	t.used++
	*g = Group{Fields: g.Fields[:0], tree: t}
	return g
}

// Open returns the group in the value of one of g's fields. It is nil past the bounds on a record.
func (g *Group) Open(f *Field) *Group {
	if f.inner != nil || g.Depth == maxDepth || g.tree.used == maxGroups {
		return f.inner
	}
	in := g.tree.newGroup()
	f.inner, in.Parent, in.Via, in.Depth, in.Text = in, g, f, g.Depth+1, f.Raw
	switch f.Kind {
	case syntax.Object:
		in.readObject(f.Raw)
	case syntax.Array:
		in.readArray(f.Name, f.Value)
	case syntax.Bracketed:
		in.Form = Brackets
		in.readItems()
	default:
		in.readText(syntax.SkipSpace(text.Uncolour(f.Text())))
	}
	return in
}

func (g *Group) add(name []byte, v syntax.Value, place Place) {
	if len(g.Fields) >= maxFields && !syntax.HoldsStamp(v.Raw) {
		return
	}
	if !v.IsScalar() {
		v = g.unwrapped(v)
	}
	g.Fields = append(g.Fields[:min(len(g.Fields), 2*maxFields)], Field{Name: name, Value: v, Place: place})
}

// unwrapped returns a value without the type or the list that an export has put around it.
func (g *Group) unwrapped(v syntax.Value) syntax.Value {
	if v.Kind == syntax.Array && g.Depth == 1 && string(g.Via.Name) == "fields" { // Elasticsearch puts every value in a list
		if first, second := syntax.FirstTwo(v.Raw); first.Kind == syntax.Quoted && second.Raw == nil {
			return first
		}
	}
	return vocab.Untyped(v)
}

// readText reads text in any syntax.
func (g *Group) readText(b []byte) {
	g.Text = b
	switch body := syntax.SkipSpace(b); {
	case syntax.Starts(body, '{') && syntax.OpensJSON(body):
		g.readObject(body)
	case syntax.Starts(body, '"') && syntax.IsComplete(body):
		v, _ := syntax.CutValue(body)
		g.Form = List
		g.add(nil, v, Place{})
	case syntax.OpensJSON(body) && syntax.IsComplete(body):
		g.readArray(nil, syntax.Value{Raw: body, Kind: syntax.Array})
	default:
		g.Form, g.Head = Line, vocab.ReadHead(b)
		g.readItems()
	}
}

// readObject reads an object's members. What follows its end, or a break in it, is one more field.
func (g *Group) readObject(b []byte) {
	rest, closed := bytes.CutPrefix(g.readMembers(b, Place{}), []byte("}"))
	if g.CutOff = !closed; len(syntax.SkipSpace(rest)) > 0 {
		g.add(nil, syntax.Value{Raw: rest}, Place{Trailing: true})
	}
}

func (g *Group) readMembers(object []byte, place Place) (rest []byte) {
	escapes := bytes.IndexByte(object, '\\') >= 0
	name, v, rest := syntax.CutMember(object[1:])
	for ; v.Raw != nil; name, v, rest = syntax.CutMember(rest) {
		if escapes {
			name = syntax.Value{Raw: name, Kind: syntax.Quoted}.Text()
		}
		g.add(name, v, place)
	}
	return rest
}

func (g *Group) readArray(name []byte, v syntax.Value) {
	for name, value := range vocab.Fields(name, v) {
		g.add(name, value, Place{})
	}
	if len(g.Fields) > 0 {
		return
	}
	if b := bytesIn(v.Raw); b != nil {
		g.readText(text.Uncolour(b))
		return
	}
	g.Form = List
	for element := range syntax.Elements(v.Raw) {
		g.add(nil, element, Place{})
	}
}

// bytesIn returns the text of an array of bytes, which is how journalctl exports a message with colours, or nil.
func bytesIn(array []byte) (b []byte) {
	for element := range syntax.Elements(array) {
		n, err := strconv.ParseUint(string(element.Raw[:min(len(element.Raw), 4)]), 10, 8)
		if err != nil {
			return nil
		}
		b = append(b, byte(n))
	}
	return b
}

// Traits says which of a log record's usual fields g has.
func (g *Group) Traits() (t vocab.Traits) {
	for i := 0; i < len(g.Fields) && t != (vocab.Traits{Time: true, Level: true, Message: true}); i++ {
		t.Add(vocab.RoleOf(g.Fields[i].Name), g.Fields[i].Value)
	}
	return t
}

// Outward returns the named fields of the record that g is part of: g's own
// first, then those of each group around it. Fields that a group keeps apart, as
// attributes or in brackets, count as its own.
func (g *Group) Outward() iter.Seq2[*Group, *Field] {
	return func(yield func(*Group, *Field) bool) {
		for inner := (*Group)(nil); g != nil && g.each(inner, yield); {
			inner, g = g, g.Parent
		}
	}
}

// each yields the named fields of g, less the one that holds done.
func (g *Group) each(done *Group, yield func(*Group, *Field) bool) bool {
	for i := range g.Fields {
		switch f := &g.Fields[i]; {
		case done != nil && f.inner == done:
		case f.isAnnex() && g.Open(f) != nil && f.inner.Form != List:
			if !f.inner.each(nil, yield) {
				return false
			}
		case f.Name != nil && !yield(g, f):
			return false
		}
	}
	return true
}

func (f *Field) isAnnex() bool {
	if f.Name == nil {
		return (f.Kind == syntax.Bracketed || f.Kind == syntax.Object && f.Last) && vocab.Foreign(f.Before) == vocab.NoRole
	}
	return !f.IsScalar() && vocab.RoleOf(f.Name) == vocab.Attributes
}

// Lookup returns the nearest field with a name, in which dots may reach into objects. It is nil if there is none.
func (g *Group) Lookup(name string) *Field {
	for holder, f := range g.Outward() {
		if found := holder.reach(f, name); found != nil {
			return found
		}
	}
	if g.Via != nil { // the name may lead from the outside to g itself
		return g.Parent.Lookup(name)
	}
	return nil
}

func (g *Group) reach(f *Field, name string) *Field {
	n := len(f.Name)
	switch {
	case n > len(name) || string(f.Name) != name[:n]:
	case n == len(name):
		return f
	case name[n] == '.' && f.Kind == syntax.Object && g.Open(f) != nil:
		for i := range f.inner.Fields {
			if found := f.inner.reach(&f.inner.Fields[i], name[n+1:]); found != nil {
				return found
			}
		}
	}
	return nil
}
