package unstamped

import (
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// addCall links a call's arguments and results to those of whatever it may run.
func (f *flow) addCall(instr ssa.CallInstruction) {
	call, results := instr.Common(), resultsOf(instr.Value())
	if builtin, ok := call.Value.(*ssa.Builtin); ok {
		if builtin.Name() == "copy" {
			f.edge(call.Args[1], call.Args[0])
		}
		f.derive(call.Args, results)
		return
	}
	callee, static := calleeOf(call), call.StaticCallee()
	if static != nil && len(static.TypeArgs()) > 0 {
		f.passOnResults(call.Args, results)
	}
	switch {
	case pathOf(callee) == "slices" || pathOf(callee) == "maps" || pathOf(callee) == "cmp":
		f.derive(call.Args, results)
	case registersGateway(callee): // it only reads its options, though it may be in this package
	case isLibrary(pathOf(callee)):
		f.addLibraryCall(call, results)
	case static != nil && len(static.Blocks) > 0 && (callee == nil || static.Synthetic == "" || callee.Pkg() == f.pkg):
		f.enter(static, call.Args, results)
	default:
		f.addUnknownCall(call, results)
	}
}

// passOnResults has a generic helper, such as one that retries, return what its function does.
func (f *flow) passOnResults(args, results []ssa.Value) {
	for _, arg := range args {
		if named, ok := arg.(*ssa.ChangeType); ok {
			arg = named.X
		}
		if closure, ok := arg.(*ssa.MakeClosure); ok {
			arg = closure.Fn
		}
		if fn, ok := arg.(*ssa.Function); ok && fn.Signature.Results().Len() > 0 && len(results) > 0 && results[0] != nil {
			if first := (result{fn, 0}); types.Identical(first.Type(), results[0].Type()) {
				f.edge(first, results[0])
			}
		}
	}
}

// resultsOf returns the value of each result of a call, or nil where it is not used.
func resultsOf(call *ssa.Call) []ssa.Value {
	if call == nil {
		return nil
	}
	tuple, ok := call.Type().(*types.Tuple)
	if !ok {
		return []ssa.Value{call}
	}
	results := make([]ssa.Value, tuple.Len())
	for _, user := range *call.Referrers() {
		if extract, ok := user.(*ssa.Extract); ok {
			results[extract.Index] = extract
		}
	}
	return results
}

// derive says that the first result is made from args.
func (f *flow) derive(args, results []ssa.Value) {
	for _, arg := range args {
		if len(results) > 0 && results[0] != nil {
			f.edge(arg, results[0])
		}
	}
}

// addLibraryCall has a handle or a message come from what it was asked of: a consumer from
// its stream, say, or a JetStream from its connection.
func (f *flow) addLibraryCall(call *ssa.CallCommon, results []ssa.Value) {
	parent := call.Args[:min(1, len(call.Args))]
	if _, isMethodValue := call.Value.(*ssa.MakeClosure); call.IsInvoke() {
		parent = []ssa.Value{call.Value}
	} else if isMethodValue {
		f.addUnknownCall(call, results)
		f.enter(call.StaticCallee(), call.Args, results)
		return
	}
	if isOfLibrary(call.Signature().Results()) {
		f.derive(parent, results)
	}
}

func (f *flow) enter(fn *ssa.Function, args, results []ssa.Value) {
	for i, arg := range args {
		f.link(arg, fn.Params[len(fn.Params)-len(args)+i]) // an interface's call has no receiver among args
	}
	for i, value := range results {
		switch {
		case value == nil:
		case is[*types.Slice](value.Type()): // each caller gets its own, as a rule
			f.edge(result{fn, i}, value)
		default:
			f.link(result{fn, i}, value)
		}
	}
}

// addUnknownCall is for another package's function, an interface's method or a function
// value. The last two may also be any of this package's functions that fits.
func (f *flow) addUnknownCall(call *ssa.CallCommon, results []ssa.Value) {
	callee := calleeOf(call)
	for _, value := range results {
		if value != nil {
			f.open[value] = true
		}
	}
	for _, arg := range call.Args {
		if callee != nil {
			f.given[arg] = append(f.given[arg], callee)
		}
		if boxed, ok := arg.(*ssa.MakeInterface); ok {
			arg = boxed.X
		}
		if is[*types.Pointer](arg.Type()) && isShared(arg.Type()) && pathOf(callee) != httpPath {
			f.open[arg] = true
		}
	}
	if call.StaticCallee() != nil {
		return
	}
	for _, arg := range call.Args {
		f.handlers[arg] = append(f.handlers[arg], call.Value)
	}
	alike, _ := f.bySignature.At(call.Signature()).([]*ssa.Function)
	for _, fn := range alike {
		if !call.IsInvoke() || fn.Signature.Recv() != nil && fn.Name() == callee.Name() {
			f.enter(fn, call.Args, results)
		}
	}
	if !call.IsInvoke() && isOfLibrary(call.Value.Type()) { // an iterator, given the body of a loop
		for _, arg := range call.Args {
			if body, ok := arg.(*ssa.MakeClosure); ok {
				f.derive([]ssa.Value{call.Value}, paramsOf(body.Fn.(*ssa.Function)))
			}
		}
	}
}

func paramsOf(fn *ssa.Function) (params []ssa.Value) {
	for _, param := range fn.Params {
		params = append(params, param)
	}
	return params
}

// producerOf returns the function that n is a result of, or nil.
func producerOf(n node) *types.Func {
	if extract, ok := n.(*ssa.Extract); ok {
		n = extract.Tuple
	}
	if call, ok := n.(*ssa.Call); ok {
		return calleeOf(&call.Call)
	}
	return nil
}
