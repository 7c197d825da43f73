package unstamped

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// Where an object has no wrapper, its messages get their time by hand, and an importer
// may be the one that sees to it. Importers are out of sight, so such a message is let be.
// That does not go for an object that has one: most services keep their client behind a
// thin package of their own, and nothing in them would be named.

// comesFromImporter reports whether an importer may have made what a call sends.
func (c *checker) comesFromImporter(s site) bool {
	return c.importerMayFill(messagesIn(s)...)
}

// goesToImporter reports whether what a call returns may be handed to an importer: in a
// result, a field or a channel, or through a handler that it gave.
func (c *checker) goesToImporter(s site) bool {
	if s.result == nil {
		return false
	}
	return slices.ContainsFunc(c.flow.uses(s.result), func(n node) bool {
		_, isParam := n.(*ssa.Parameter)
		return c.isExported(n) && (!isParam || is[*types.Chan](n.Type())) || c.importerMayFill(c.flow.handlers[n]...)
	})
}

func (c *checker) importerMayFill(nodes ...node) bool {
	return slices.ContainsFunc(c.flow.sources(nil, nodes...), func(n node) bool {
		_, isResult := n.(result)
		return !isResult && c.isExported(n)
	})
}

// isExported reports whether n is part of what the package shows to its importers.
func (c *checker) isExported(n node) bool {
	var object types.Object
	switch n := n.(type) {
	case *types.Var:
		object = n
	case *ssa.Global:
		object = n.Object()
	case *ssa.Parameter:
		object = n.Parent().Object()
	case result:
		object = n.fn.Object()
	}
	return object != nil && object.Exported() && c.pass.Pkg.Name() != "main"
}
