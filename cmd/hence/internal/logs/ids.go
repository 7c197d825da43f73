package logs

import (
	"iter"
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

// IDs appends the record's ids to dst, at most one of a kind and in their order.
func (e *Entry) IDs(dst []ID) []ID {
	var found foundIDs
	for i, name := range e.reader.options.Chain {
		text, _ := e.Field(name)
		found.add(e.reader.chainKinds[i], text)
	}
	if e.reader.options.Chain == nil {
		found.search(e.home().Outward())
		found.search(e.home().Nested())
	}
	for kind, text := range found {
		if text != nil {
			dst = append(dst, ID{kind, string(text)})
		}
	}
	return dst
}

type foundIDs [MaxKinds][]byte

func (found *foundIDs) add(kind int, text []byte) {
	if text != nil && found[kind] == nil && vocab.IsID(text) {
		found[kind] = text
	}
}

func (found *foundIDs) search(fields iter.Seq2[*field.Group, *field.Field]) {
	for g, f := range fields {
		// A sentence may speak of another request.
		if f.IsScalar() && (!f.BeforeProse || !f.AfterProse) {
			found.add(vocab.ID(g.Name(), f.Name, f.Value))
		}
	}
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
