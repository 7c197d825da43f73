package unstamped

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/types/typeutil"
)

// A node holds values. It is an ssa.Value, a result, or a *types.Var for one field of
// all structs of a type. A container is one node with its contents, and so is a message
// with its header, and an HTTP client with its transport.
type node interface{ Type() types.Type }

// A result is what a function returns in one position.
type result struct {
	fn    *ssa.Function
	index int
}

func (r result) Type() types.Type { return r.fn.Signature.Results().At(r.index).Type() }

// A flow is the graph of where a package's values may go, leaving out its tests. It
// knows the order of assignments only for local variables that no closure captures.
type flow struct {
	pkg         *types.Package
	functions   []*ssa.Function
	bySignature typeutil.Map // of []*ssa.Function
	from, to    map[node][]node
	// open has the nodes that code out of sight may fill.
	open map[node]bool
	// given has the functions out of sight that a node is passed to.
	given map[node][]*types.Func
	// handlers has the function values and interfaces that are called with a node.
	handlers map[node][]node
}

func newFlow(pass *analysis.Pass) *flow {
	f := &flow{
		pkg: pass.Pkg, from: map[node][]node{}, to: map[node][]node{},
		open: map[node]bool{}, given: map[node][]*types.Func{}, handlers: map[node][]node{},
	}
	f.functions = functionsOf(pass)
	for _, fn := range f.functions {
		alike, _ := f.bySignature.At(fn.Signature).([]*ssa.Function)
		f.bySignature.Set(fn.Signature, append(alike, fn))
	}
	for _, fn := range f.functions {
		for instr := range instructions(fn) {
			f.add(instr)
		}
	}
	return f
}

// functionsOf builds the package's functions, with their closures and the wrappers that they use.
func functionsOf(pass *analysis.Pass) (all []*ssa.Function) {
	program := ssa.NewProgram(pass.Fset, 0)
	for _, imported := range pass.Pkg.Imports() {
		program.CreatePackage(imported, nil, nil, true)
	}
	pkg := program.CreatePackage(pass.Pkg, pass.Files, pass.TypesInfo, false)
	pkg.Build()

	seen := map[*ssa.Function]bool{}
	var add func(*ssa.Function)
	add = func(fn *ssa.Function) {
		if fn == nil || seen[fn] || len(fn.Blocks) == 0 || isTest(pass.Fset, fn.Pos()) {
			return
		}
		seen[fn], all = true, append(all, fn)
		for instr := range instructions(fn) {
			for _, operand := range instr.Operands(nil) {
				used, _ := (*operand).(*ssa.Function)
				add(used)
			}
		}
	}
	add(pkg.Func("init"))
	for _, object := range pass.TypesInfo.Defs {
		if declared, ok := object.(*types.Func); ok {
			add(program.FuncValue(declared))
		}
	}
	slices.SortStableFunc(all, func(a, b *ssa.Function) int { return int(a.Pos() - b.Pos()) }) // so that each run says the same
	return all
}

// link lets the values of one node go to another.
func (f *flow) link(from, to node) {
	if f.edge(from, to); isShared(from.Type()) {
		f.edge(to, from)
	}
}

// alias makes two nodes hold the same values.
func (f *flow) alias(a, b node) {
	f.edge(a, b)
	f.edge(b, a)
}

func (f *flow) edge(from, to node) {
	if !isInert(from.Type()) && !isInert(to.Type()) {
		f.from[to], f.to[from] = append(f.from[to], from), append(f.to[from], to)
	}
}

func (f *flow) add(instr ssa.Instruction) {
	switch v := instr.(type) {
	case *ssa.Phi, *ssa.ChangeType, *ssa.ChangeInterface, *ssa.Convert, *ssa.MakeInterface, *ssa.TypeAssert, *ssa.Slice, *ssa.Index, *ssa.Range, *ssa.Next:
		for _, operand := range v.Operands(nil) {
			if *operand != nil {
				f.link(*operand, v.(ssa.Value))
			}
		}
	case *ssa.UnOp:
		// Each use of a default of net/http stands alone, or one that escapes would cloud all.
		if defaultIn(v) == "" {
			f.take(v.X, v)
		}
	case *ssa.Lookup:
		f.take(v.X, v)
	case *ssa.Extract:
		if _, isCall := v.Tuple.(*ssa.Call); !isCall {
			f.take(v.Tuple, v)
		}
	case *ssa.IndexAddr:
		f.alias(v.X, v)
	case *ssa.Field:
		if holder := f.holder(v.X, v.Field); holder != nil {
			f.take(holder, v)
		}
	case *ssa.FieldAddr:
		if holder := f.holder(v.X, v.Field); holder != nil {
			f.alias(holder, v)
		}
	case *ssa.Store:
		f.link(v.Val, v.Addr)
	case *ssa.MapUpdate:
		f.link(v.Value, v.Map)
	case *ssa.Send:
		f.link(v.X, v.Chan)
	case *ssa.Select:
		for _, state := range v.States {
			if state.Send != nil {
				f.link(state.Send, state.Chan)
			} else {
				f.edge(state.Chan, v)
			}
		}
	case *ssa.MakeClosure:
		fn := v.Fn.(*ssa.Function)
		f.edge(fn, v)
		for i, binding := range v.Bindings {
			f.alias(binding, fn.FreeVars[i])
		}
	case *ssa.Return:
		for i, value := range v.Results {
			f.link(value, result{v.Parent(), i})
		}
	case ssa.CallInstruction:
		f.addCall(v)
	}
}

// take is link for a value that is read out of a container.
func (f *flow) take(container, value node) {
	if f.edge(container, value); isShared(value.Type()) {
		f.edge(value, container)
	}
}

// holder returns the node of a struct's field, or nil if it is of no interest.
func (f *flow) holder(of ssa.Value, index int) node {
	field := fieldOf(of.Type(), index)
	switch {
	case field == nil:
		return nil
	case isLibrary(pathOf(field)) && isOfLibrary(field.Type()), isClient(of.Type()) && field.Name() == "Transport":
		return of
	case isLibrary(pathOf(field)), isClient(of.Type()):
		return nil
	}
	return field
}

// defaultIn returns "DefaultClient" or "DefaultTransport" if n reads that variable of net/http.
func defaultIn(n node) string {
	if load, ok := n.(*ssa.UnOp); ok && load.Op == token.MUL {
		if global, ok := load.X.(*ssa.Global); ok && (isHTTP(global.Object(), "DefaultClient") || isHTTP(global.Object(), "DefaultTransport")) {
			return global.Name()
		}
	}
	return ""
}

// sources returns the nodes whose values may reach start, and start. It does not look
// behind a node for which stop, if not nil, is true.
func (f *flow) sources(stop func(node) bool, start ...node) []node { return walk(f.from, stop, start) }

// uses returns the nodes that the values of start may reach, and start.
func (f *flow) uses(start ...node) []node { return walk(f.to, nil, start) }

func walk(edges map[node][]node, stop func(node) bool, start []node) []node {
	all, seen := slices.Clone(start), map[node]bool{}
	for i := 0; i < len(all); i++ {
		if stop != nil && stop(all[i]) {
			continue
		}
		for _, next := range edges[all[i]] {
			if !seen[next] {
				seen[next], all = true, append(all, next)
			}
		}
	}
	return all
}
