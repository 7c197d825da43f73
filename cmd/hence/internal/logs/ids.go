package logs

import (
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// An ID is the value of a chain field: something that all records of one request share.
type ID struct {
	Kind  int // which field; a lower one says more surely which request it is
	Value string
}

// MaxKinds is how many chain fields there can be.
const MaxKinds = 4

type foundIDs [MaxKinds][]byte

// IDs appends the record's ids to dst, at most one of a kind and in their order.
func (e *Entry) IDs(dst []ID) []ID {
	var found foundIDs
	for i, name := range e.reader.options.Chain {
		text, _ := e.Field(name)
		found.add(e.reader.chainKinds[i], text)
	}
	for g := e.Home; g != nil && e.reader.options.Chain == nil; g = g.Parent {
		found.search(g, 0)
	}
	for kind, text := range found {
		if text != nil {
			dst = append(dst, ID{kind, string(text)})
		}
	}
	return dst
}

func (found *foundIDs) add(kind int, text []byte) {
	if found[kind] == nil && vocab.IsID(text) {
		found[kind] = text
	}
}

// search looks for the usual chain fields among those of g, and then within them.
func (found *foundIDs) search(g *field.Group, depth int) {
	const deepest = 3
	var parent []byte
	if g.Via != nil {
		parent = g.Via.Name
	}
	for i := range g.Fields {
		f := &g.Fields[i]
		inSentence := f.BeforeProse && vocab.IsProse(f.Before) // which may speak of another request
		if kind, ok := vocab.IDKind(parent, f.Name); ok && f.IsScalar() && !inSentence {
			found.add(vocab.ID(kind, f.Text()))
		}
	}
	for i := 0; i < len(g.Fields) && depth < deepest; i++ {
		if f := &g.Fields[i]; isOwnData(f) {
			if inner := g.Open(f); inner != nil && inner.Form != field.List {
				found.search(inner, depth+1)
			}
		}
	}
}

func isOwnData(f *field.Field) bool {
	return !f.IsScalar() && vocab.RoleOf(f.Name) < vocab.Citation && (f.Name != nil || vocab.RoleOf(f.Before) < vocab.Citation)
}

// ChainFits reports whether Chain names no more than MaxKinds fields, as it must.
func (o *Options) ChainFits() bool { return !slices.Contains(kindsOf(o.Chain), MaxKinds) }

// kindsOf numbers the named fields. Spellings of one name, such as order_id and orderId, are one kind.
func kindsOf(names []string) (kinds []int) {
	var distinct []string
	for _, name := range names {
		folded := string(vocab.Fold(nil, []byte(name)))
		if !slices.Contains(distinct, folded) {
			distinct = append(distinct, folded)
		}
		kinds = append(kinds, slices.Index(distinct, folded))
	}
	return kinds
}
