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
	Name []byte
	syntax.Value
	Place
	Role vocab.Role // of its name, or in text of the word that introduces it
	In   *Group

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
	roles  [256]namedRole // records repeat their names
}

type namedRole struct {
	name string
	role vocab.Role
}

func (t *Tree) roleOf(name []byte) vocab.Role {
	if name = name[:min(len(name), 128)]; len(name) == 0 {
		return vocab.NoRole
	}
	known := &t.roles[byte(len(name))*31+name[0]*7+name[len(name)-1]]
	if known.name != string(name) {
		*known = namedRole{string(name), vocab.RoleOf(name)}
	}
	return known.role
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

// Path returns the names that lead to the field, with dots between them. It is empty if one is missing.
func (f *Field) Path() string {
	if f.Name == nil || f.In.Via == nil {
		return string(f.Name)
	}
	if outer := f.In.Via.Path(); outer != "" {
		return outer + "." + string(f.Name)
	}
	return ""
}

// Open returns the group in the field's value. It is nil past the bounds on a record.
func (f *Field) Open() *Group {
	g := f.In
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
	role := g.tree.roleOf(name)
	if (role == vocab.ID || role == vocab.Title) && g.Via != nil && g.Via.Name != nil {
		role = g.tree.roleOf(slices.Concat(g.Via.Name, []byte("."), name))
	}
	g.Fields = append(g.Fields[:min(len(g.Fields), 2*maxFields)], Field{Name: name, Value: v, Place: place, Role: max(role, place.introduced), In: g})
}

// unwrapped takes off what exports put around a value: a type, or as Elasticsearch does, a list. It makes bytes text.
func (g *Group) unwrapped(v syntax.Value) syntax.Value {
	if v.Kind == syntax.Array && g.Depth == 1 && string(g.Via.Name) == "fields" && v.Element(1).Raw == nil {
		return v.Element(0)
	}
	if v.Kind == syntax.Array && syntax.HoldsStamp(v.Raw) {
		if text, ok := v.Bytes(); ok {
			return syntax.ValueOf(syntax.AppendQuoted(nil, text))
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

// readArray reads a list of fields, or of anything else.
func (g *Group) readArray(name []byte, array syntax.Value) {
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
		t.Add(g.Fields[i].Role, g.Fields[i].Value)
	}
	return t
}

// Outward appends the named fields of the record that g is part of: g's own first, then
// those of each group around it. Fields that a group keeps apart, as attributes or in brackets,
// count as its own. With nested, so do those of any object but headers and citations.
func (g *Group) Outward(dst []*Field, nested bool) []*Field {
	for done := (*Group)(nil); g != nil; done, g = g, g.Parent {
		dst = g.appendFields(dst, done, nested)
	}
	return dst
}

// appendFields appends the named fields of g, and then those of the groups that it opens. It leaves out the group done.
func (g *Group) appendFields(dst []*Field, done *Group, nested bool) []*Field {
	var inner []*Group
	for i := range g.Fields {
		switch f := &g.Fields[i]; {
		case done != nil && f.inner == done:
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

// Lookup returns the value of the first of the fields that has a name, in which dots may reach into objects.
func Lookup(fields []*Field, name string) (v syntax.Value) {
	for _, f := range fields {
		if v = reach(f.Name, f.Value, name); v.Raw != nil {
			return v
		}
	}
	return v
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
