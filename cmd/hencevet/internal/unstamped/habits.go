package unstamped

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/types/typeutil"
)

// habits is what a package's importers are told of it.
type habits struct {
	// Stamps and Receives say that it carries the time of some message by hand.
	Stamps, Receives bool
	// These say that it, or a package that it imports, may wrap a default of net/http.
	WrapsDefaultClient, WrapsDefaultTransport bool
}

func (*habits) AFact() {}

func (h *habits) String() string { return fmt.Sprintf("%+v", *h) }

func (h *habits) wrapsDefaultClient() bool { return h.WrapsDefaultClient || h.WrapsDefaultTransport }

// learnHabits returns the habits of the package, and passes them on.
func learnHabits(pass *analysis.Pass) habits {
	l := learner{info: pass.TypesInfo}
	var inherited habits
	canWrap := false
	for _, file := range productFiles(pass) {
		ast.Inspect(file, l.visit)
		for _, spec := range file.Imports {
			name := pass.TypesInfo.PkgNameOf(spec)
			if name == nil {
				continue
			}
			canWrap = canWrap || slices.Contains([]string{httpmwPath, otelhttpPath}, name.Imported().Path())
			if theirs := new(habits); pass.ImportPackageFact(name.Imported(), theirs) {
				inherited.WrapsDefaultClient = inherited.WrapsDefaultClient || theirs.WrapsDefaultClient
				inherited.WrapsDefaultTransport = inherited.WrapsDefaultTransport || theirs.WrapsDefaultTransport
			}
		}
	}
	setsClient := l.WrapsDefaultClient || l.setsATransport && l.defaultClients > 0
	// Some libraries set the defaults for other ends, and must not silence their users.
	with := func(believed bool) habits {
		return habits{
			Stamps: l.Stamps, Receives: l.Receives,
			WrapsDefaultClient:    inherited.WrapsDefaultClient || believed && setsClient,
			WrapsDefaultTransport: inherited.WrapsDefaultTransport || believed && l.WrapsDefaultTransport,
		}
	}
	if told := with(canWrap); told != (habits{}) {
		pass.ExportPackageFact(&told)
	}
	return with(true)
}

type learner struct {
	habits
	info *types.Info

	// The default client can get its transport under another name.
	setsATransport bool
	defaultClients int // its mentions, less those that only select from it or copy it
}

func (l *learner) visit(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.CallExpr:
		fn, _ := typeutil.Callee(l.info, n).(*types.Func)
		l.Stamps = l.Stamps || outbound.isAdapter(fn) || outbound.isManual(fn)
		l.Receives = l.Receives || inbound.isAdapter(fn) || inbound.isManual(fn)
	case *ast.Ident:
		if isHTTP(l.info.Uses[n], "DefaultClient") {
			l.defaultClients++
		}
	case *ast.SelectorExpr:
		if l.names(n.X, "DefaultClient") {
			l.defaultClients--
		}
	case *ast.StarExpr:
		if l.names(n.X, "DefaultClient") {
			l.defaultClients--
		}
	case *ast.AssignStmt:
		for _, target := range n.Lhs {
			if field, ok := target.(*ast.SelectorExpr); ok && field.Sel.Name == "Transport" && isClient(l.info.TypeOf(field.X)) {
				l.setsATransport, target = true, field.X
			}
			l.WrapsDefaultClient = l.WrapsDefaultClient || l.names(target, "DefaultClient")
			l.WrapsDefaultTransport = l.WrapsDefaultTransport || l.names(target, "DefaultTransport")
		}
	}
	return true
}

// names reports whether expr is the given variable of net/http, or what that points to.
func (l *learner) names(expr ast.Expr, variable string) bool {
	switch expr := ast.Unparen(expr).(type) {
	case *ast.StarExpr:
		return l.names(expr.X, variable)
	case *ast.SelectorExpr:
		return l.names(expr.Sel, variable)
	case *ast.Ident:
		return isHTTP(l.info.Uses[expr], variable)
	}
	return false
}
