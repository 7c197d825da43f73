package unstamped

import (
	"go/constant"
	"go/token"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"
)

func pathOf(object types.Object) string {
	if object == nil || object == (*types.Func)(nil) || object.Pkg() == nil {
		return ""
	}
	return object.Pkg().Path()
}

func isHTTP(object types.Object, name string) bool {
	return pathOf(object) == httpPath && object.Name() == name
}

// nameOf returns the name of t, or of what it points to. It is nil if there is none.
func nameOf(t types.Type) types.Object {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return named.Obj()
	}
	return nil
}

func isClient(t types.Type) bool { return isHTTP(nameOf(t), "Client") }

func is[T types.Type](t types.Type) bool {
	_, ok := t.Underlying().(T)
	return ok
}

// isOfLibrary reports whether t is, or yields, one of a broker library's types.
func isOfLibrary(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		return isLibrary(pathOf(t.Obj())) && !is[*types.Basic](t) || slices.ContainsFunc(slices.Collect(t.TypeArgs().Types()), isOfLibrary)
	case *types.Tuple:
		return t.Len() > 0 && isOfLibrary(t.At(0).Type())
	case interface{ Elem() types.Type }:
		return isOfLibrary(t.Elem())
	}
	return false
}

// isShared reports whether what is put into a copy of a t shows in the original.
// Pointers to other structs are not, since their fields are nodes of their own.
func isShared(t types.Type) bool {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		return isClient(t) || !is[*types.Struct](pointer.Elem())
	}
	return is[*types.Slice](t) || is[*types.Map](t) || is[*types.Chan](t)
}

// isInert reports whether a t can hold nothing of interest.
func isInert(t types.Type) bool {
	if slice, ok := t.Underlying().(*types.Slice); ok {
		t = slice.Elem()
	}
	name := nameOf(t)
	return is[*types.Basic](t) || name == types.Universe.Lookup("error") || pathOf(name) == "context"
}

// fieldOf returns field i of the struct that t is or points to, or nil if t is a type parameter.
func fieldOf(t types.Type, i int) *types.Var {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if fields, ok := t.Underlying().(*types.Struct); ok {
		return fields.Field(i).Origin()
	}
	return nil
}

// calleeOf returns the function or method that a call names, or nil for a function value.
func calleeOf(call *ssa.CallCommon) *types.Func {
	if call.IsInvoke() {
		return call.Method
	}
	if fn := call.StaticCallee(); fn != nil {
		callee, _ := fn.Object().(*types.Func)
		return callee
	}
	return nil
}

func instructions(fn *ssa.Function) iter.Seq[ssa.Instruction] {
	return func(yield func(ssa.Instruction) bool) {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				if !yield(instr) {
					return
				}
			}
		}
	}
}

// constantPrefix returns the constant, or the format, that a string starts with.
func constantPrefix(v ssa.Value) string {
	switch v := v.(type) {
	case *ssa.Const:
		if v.Value != nil && v.Value.Kind() == constant.String {
			return constant.StringVal(v.Value)
		}
	case *ssa.BinOp:
		if v.Op == token.ADD {
			return constantPrefix(v.X)
		}
	case *ssa.Call:
		if callee := calleeOf(&v.Call); callee != nil && callee.FullName() == "fmt.Sprintf" {
			return constantPrefix(v.Call.Args[0])
		}
	}
	return ""
}
