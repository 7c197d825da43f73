package unstamped

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// isBare reports whether an object that could be wrapped surely is not.
func (c *checker) isBare(object ssa.Value) bool {
	made := false
	for _, n := range c.flow.sources(isBareByType, object) {
		switch {
		case isBareByType(n):
			made = true
		case c.isOpen(n), hidesOwnType(n):
			return false
		case defaultIn(n) == "DefaultClient" && c.habits.wrapsDefaultClient():
			return false
		case defaultIn(n) != "", isClient(n.Type()):
			if c.habits.WrapsDefaultTransport { // which a client without a transport uses
				return false
			}
			made = true
		}
	}
	return made
}

// isBareByType is true of the libraries' structs. Our wrappers have other types.
func isBareByType(n node) bool {
	name := nameOf(n.Type())
	return name != nil && is[*types.Struct](name.Type()) && (isLibrary(pathOf(name)) || isHTTP(name, "Transport"))
}

// hidesOwnType reports whether n puts a type of the user's, which may stamp, in an interface.
func hidesOwnType(n node) bool {
	boxed, ok := n.(*ssa.MakeInterface)
	return ok && !isBareByType(boxed.X) && !isClient(boxed.X.Type())
}

// isOpen reports whether n may hold something that was made or changed out of sight.
func (c *checker) isOpen(n node) bool {
	switch n := n.(type) {
	case *ssa.Parameter:
		return true
	case *types.Var:
		return n.Exported() || n.Pkg() != c.pass.Pkg
	case *ssa.Global:
		return n.Pkg.Pkg != c.pass.Pkg || c.isExported(n)
	case result: // a caller elsewhere may give a client its transport
		return isClient(n.Type()) && c.isExported(n)
	}
	return c.flow.open[n]
}

// lacksOurOptions reports whether every one of a slice of gRPC options is known, and
// none is ours. Ours come as a slice, so a call that returns one option made another.
func (c *checker) lacksOurOptions(options ssa.Value) bool {
	isOther := func(n node) bool {
		return c.flow.open[n] && pathOf(nameOf(n.Type())) == grpcPath && types.IsInterface(n.Type()) && len(c.flow.from[n]) == 0
	}
	return !slices.ContainsFunc(c.flow.sources(isOther, options), func(n node) bool { return c.isOpen(n) && !isOther(n) })
}
