// Package field is the reader's third stage. It turns the text of a record into
// a tree: groups of fields, whose values may hold further groups. It says where
// each field stands, and leaves what that means to the next stage.
package field

import (
	"bytes"
	"encoding/json"
	"iter"
	"slices"
	"strings"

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

// Name returns that of the field which holds g, or nil.
func (g *Group) Name() []byte {
	if g.Via == nil {
		return nil
	}
	return g.Via.Name
}

func (g *Group) add(name []byte, v syntax.Value, place Place) {
	if len(g.Fields) >= maxFields && !syntax.HoldsStamp(v.Raw) {
		return
	}
	// Exports put a type around every value, or as Elasticsearch does, a list.
	if v.Kind == syntax.Object {
		v = vocab.Untyped(v)
	} else if v.Kind == syntax.Array && g.Depth == 1 && string(g.Via.Name) == "fields" && v.Element(1).Raw == nil {
		v = v.Element(0)
	}
	g.Fields = append(g.Fields[:min(len(g.Fields), 2*maxFields)], Field{Name: name, Value: v, Place: place})
}

// readText reads text in any syntax.
func (g *Group) readText(b []byte) {
	g.Text = b
	switch body := syntax.SkipSpace(b); {
	case syntax.Starts(body, '{') && syntax.OpensJSON(body):
		g.readObject(body)
	case syntax.Starts(body, '"') && syntax.IsComplete(body):
		g.readArray(nil, syntax.ValueOf(slices.Concat([]byte("["), body)))
	case syntax.OpensJSON(body) && syntax.IsComplete(body):
		g.readArray(nil, syntax.ValueOf(body))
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
	name, v, rest := syntax.CutMember(object)
	for ; v.Raw != nil; name, v, rest = syntax.CutMember(rest) {
		if escapes {
			name = syntax.Value{Raw: name, Kind: syntax.Quoted}.Text()
		}
		g.add(name, v, place)
	}
	return rest
}

// readArray reads a list of fields, of bytes, or of anything else.
func (g *Group) readArray(name []byte, array syntax.Value) {
	var codes []byte // as journalctl exports a message with colours
	if first := array.Element(0); first.Kind == syntax.Plain && json.Unmarshal(array.Raw, &codes) == nil {
		g.readText(text.Uncolour(codes))
		return
	}
	if !vocab.IsPairs(name, array) {
		g.Form = List
	}
	for _, v := range array.Elements() {
		var key []byte
		if g.Form != List {
			key, v, _ = vocab.Pair(v)
		}
		g.add(key, v, Place{})
	}
}

// Traits says which of a log record's usual fields g has.
func (g *Group) Traits() (t vocab.Traits) {
	for i := range g.Fields {
		t.Add(vocab.RoleOf(g.Fields[i].Name), g.Fields[i].Value)
	}
	return t
}

// Outward returns the named fields of the record that g is part of: g's own
// first, then those of each group around it. Fields that a group keeps apart, as
// attributes or in brackets, count as its own.
func (g *Group) Outward() iter.Seq2[*Group, *Field] { return g.outward((*Field).isAnnex) }

// Nested is Outward, with the fields of objects in place of those objects. It leaves out headers and citations.
func (g *Group) Nested() iter.Seq2[*Group, *Field] { return g.outward((*Field).isData) }

func (g *Group) outward(opens func(*Field) bool) iter.Seq2[*Group, *Field] {
	return func(yield func(*Group, *Field) bool) {
		for done, at := (*Group)(nil), g; at != nil && at.each(done, opens, yield); {
			done, at = at, at.Parent
		}
	}
}

// each yields the named fields of g, and then those of the groups that it opens. It leaves out the group done.
func (g *Group) each(done *Group, opens func(*Field) bool, yield func(*Group, *Field) bool) bool {
	var inner []*Group
	for i := range g.Fields {
		switch f := &g.Fields[i]; {
		case done != nil && f.inner == done:
		case !f.IsScalar() && opens(f) && g.Open(f) != nil && f.inner.Form != List:
			inner = append(inner, f.inner)
		case f.Name != nil && !yield(g, f):
			return false
		}
	}
	return !slices.ContainsFunc(inner, func(in *Group) bool { return !in.each(nil, opens, yield) })
}

func (f *Field) isAnnex() bool {
	return f.Name == nil && f.isData() || vocab.RoleOf(f.Name) == vocab.Attributes
}

func (f *Field) isData() bool {
	return vocab.RoleOf(f.Name) < vocab.Citation && (f.Name != nil || vocab.RoleOf(f.Before) < vocab.Citation)
}

// Lookup returns the value of the nearest field with a name, in which dots may reach into objects.
func (g *Group) Lookup(name string) (v syntax.Value) {
	for _, f := range g.Outward() {
		if v = reach(f.Name, f.Value, name); v.Raw != nil {
			return v
		}
	}
	if g.Via != nil { // the name may lead from the outside to g itself
		return g.Parent.Lookup(name)
	}
	return syntax.Value{}
}

func reach(name []byte, v syntax.Value, path string) syntax.Value {
	rest, ok := strings.CutPrefix(path, string(name))
	if ok && rest == "" {
		return v
	}
	if ok && rest[0] == '.' {
		for name, member := range v.Members() {
			if found := reach(name, member, rest[1:]); found.Raw != nil {
				return found
			}
		}
	}
	return syntax.Value{}
}
