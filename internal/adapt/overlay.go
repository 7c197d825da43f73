package adapt

import "context"

// Overlay returns ctx with the values of another context laid over its own. It
// joins what a propagator extracted on arrival to the context of a later caller.
func Overlay(ctx, values context.Context) context.Context { return &overlay{ctx, values} }

type overlay struct {
	context.Context
	values context.Context
}

func (o *overlay) Value(key any) any {
	if value := o.values.Value(key); value != nil {
		return value
	}
	return o.Context.Value(key)
}
