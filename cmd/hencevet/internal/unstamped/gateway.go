package unstamped

import (
	"go/token"
	"go/types"
	"strings"
)

// grpc-gateway generates a function RegisterXHandlerFromEndpoint for each service. It dials in
// a file that cannot be mended, so the finding belongs where it is given its options.
const (
	gatewayPath        = "github.com/grpc-ecosystem/grpc-gateway/"
	registrationSuffix = "HandlerFromEndpoint"
)

// isRegistration reports whether t is func(ctx, *runtime.ServeMux, endpoint, []grpc.DialOption).
func isRegistration(t types.Type) bool {
	if t == nil {
		return false
	}
	signature, ok := t.Underlying().(*types.Signature)
	if !ok || signature.Params().Len() != 4 {
		return false
	}
	options, ok := signature.Params().At(3).Type().Underlying().(*types.Slice)
	return ok && pathOf(nameOf(options.Elem())) == grpcPath && strings.HasPrefix(pathOf(nameOf(signature.Params().At(1).Type())), gatewayPath)
}

func registersGateway(fn *types.Func) bool {
	return fn != nil && strings.HasSuffix(fn.Name(), registrationSuffix) && isRegistration(fn.Type())
}

// unnamedRegistration stands for a registration that is called as a value, as from a list of them.
func unnamedRegistration(signature *types.Signature) *types.Func {
	return types.NewFunc(token.NoPos, nil, "Register…"+registrationSuffix, signature)
}

func gatewayRule(fn *types.Func) rule {
	return rule{name: fn.Name(), motion: takesOptions, remedy: "give it grpcmw.DialOptions(clock), and set the gateway up as hence's docs/grpc.md shows"}
}
