package hlclog

import (
	"encoding"
	"encoding/json"
	"fmt"
	"log/slog"
	"reflect"
)

// formats are the ways in which a handler may write a value: with encoding/json, or as
// text with fmt. They tell what it may leave unread.
type formats struct{ json, text bool }

func formatsOf(h slog.Handler) formats {
	_, isJSON := h.(*slog.JSONHandler)
	_, isText := h.(*slog.TextHandler)
	return formats{json: !isText, text: !isJSON}
}

// known reports whether the handler is one of slog's own.
func (f formats) known() bool { return f.json != f.text }

// formatsItself reports whether the handler may leave a t to one of its methods.
func (f formats) formatsItself(t reflect.Type) bool {
	return implements[encoding.TextMarshaler](t) ||
		f.json && (marshals(t) || marshals(reflect.PointerTo(t))) ||
		f.text && (implements[fmt.Stringer](t) || implements[fmt.Formatter](t))
}

func marshals(t reflect.Type) bool {
	return implements[json.Marshaler](t) || implements[encoding.TextMarshaler](t)
}

func (f formats) skips(field reflect.StructField) bool { return f.json && field.Tag.Get("json") == "-" }

// printsAddress reports whether the handler will not follow v, which is within another value.
func (f formats) printsAddress(v reflect.Value) bool {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	return !f.json && v.Kind() == reflect.Pointer && !f.formatsItself(v.Type())
}

func implements[I any](t reflect.Type) bool { return t.Implements(reflect.TypeFor[I]()) }
