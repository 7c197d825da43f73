package hlclog

import (
	"log/slog"
	"reflect"
	"time"
)

// snapshot returns attrs as they are now, whatever their owner does to them later.
// It copies values and does not format them, since a handler may go by their types,
// such as to hide a secret. It follows no reference that the handler might not, since
// another goroutine may be writing behind that.
func snapshot(attrs []slog.Attr, f formats) []slog.Attr {
	kept := make([]slog.Attr, len(attrs))
	for i, attr := range attrs {
		attr.Value = attr.Value.Resolve()
		switch attr.Value.Kind() {
		case slog.KindGroup:
			attr.Value = slog.GroupValue(snapshot(attr.Value.Group(), f)...)
		case slog.KindAny:
			if v := reflect.ValueOf(attr.Value.Any()); v.IsValid() {
				attr.Value = slog.AnyValue(copier{f, map[reference]reflect.Value{}}.copy(v).Interface())
			}
		}
		kept[i] = attr
	}
	return kept
}

// A copier makes deep copies.
type copier struct {
	formats
	begun map[reference]reflect.Value // to end cycles
}

type reference struct {
	kind    reflect.Type
	address uintptr
	length  int
}

func (c copier) copy(v reflect.Value) reflect.Value {
	t := v.Type()
	switch {
	case isScalar(t) || isOpaque(t) || v.IsZero():
		return v
	case t.Kind() == reflect.Interface:
		return c.copy(v.Elem())
	case c.formatsItself(t):
		return shallowCopy(v)
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Array:
		out := reflect.New(t).Elem()
		c.fill(out, v)
		return out
	}

	ref := reference{kind: t, address: v.Pointer()}
	if t.Kind() == reflect.Slice {
		ref.length = v.Len()
	}
	if out, begun := c.begun[ref]; begun {
		return out
	}
	switch t.Kind() {
	case reflect.Pointer:
		c.begun[ref] = reflect.New(t.Elem()).Convert(t)
		c.begun[ref].Elem().Set(c.copy(v.Elem()))
	case reflect.Slice:
		c.begun[ref] = reflect.MakeSlice(t, v.Len(), v.Len())
		c.fill(c.begun[ref], v)
	case reflect.Map:
		c.begun[ref] = reflect.MakeMapWithSize(t, v.Len())
		for key, value := range v.Seq2() {
			c.begun[ref].SetMapIndex(key, c.part(value))
		}
	default:
		return v // a channel or a function
	}
	return c.begun[ref]
}

// part is copy for a field or an element.
func (c copier) part(v reflect.Value) reflect.Value {
	if c.printsAddress(v) {
		return v
	}
	return c.copy(v)
}

// shallowCopy copies what a pointer or a slice refers to, and nothing beyond that.
func shallowCopy(v reflect.Value) reflect.Value {
	switch t := v.Type(); t.Kind() {
	case reflect.Pointer:
		out := reflect.New(t.Elem()).Convert(t)
		out.Elem().Set(v.Elem())
		return out
	case reflect.Slice:
		return reflect.AppendSlice(reflect.MakeSlice(t, 0, v.Len()), v)
	default:
		return v
	}
}

// fill copies the struct, array or slice v into out.
func (c copier) fill(out, v reflect.Value) {
	switch {
	case v.Kind() == reflect.Struct:
		out.Set(v)
		for i := range v.NumField() {
			if field := out.Field(i); field.CanSet() && !c.skips(v.Type().Field(i)) {
				field.Set(c.part(v.Field(i)))
			}
		}
	case isScalar(v.Type().Elem()):
		reflect.Copy(out, v)
	default:
		for i := range v.Len() {
			out.Index(i).Set(c.part(v.Index(i)))
		}
	}
}

// isScalar reports whether assigning a t copies all of it that can change.
func isScalar(t reflect.Type) bool {
	return t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String || t == reflect.TypeFor[time.Time]()
}

// isOpaque reports whether a copy of a t could be unsafe to make, or not stand for the
// original. Errors are known by their address, and so may be whatever hides a pointer.
// What has a lock cannot be read without it.
func isOpaque(t reflect.Type) bool {
	if t.Kind() != reflect.Interface && implements[error](t) {
		return true
	}
	if t = pointee(t); t.Kind() != reflect.Struct || isScalar(t) {
		return false
	}
	for i := range t.NumField() {
		if field := t.Field(i); !field.IsExported() && !isScalar(field.Type) || isShared(pointee(field.Type)) {
			return true
		}
	}
	return isShared(t)
}

func isShared(t reflect.Type) bool { return t.PkgPath() == "sync" || t.PkgPath() == "sync/atomic" }

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}
