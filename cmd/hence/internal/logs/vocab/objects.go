package vocab

import (
	"bytes"
	"iter"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
)

// IsPairs reports whether v, the value of the field called name, is a list of fields
// as OpenTelemetry and its kin write them: [{"key":"a","value":"b"}] or [{"a":"b"}].
func IsPairs(name []byte, v syntax.Value) bool {
	if v.Kind != syntax.Array {
		return false
	}
	for first := range syntax.Elements(v.Raw) {
		key, _, spelled := Pair(first)
		return spelled || key != nil && RoleOf(name) == Attributes
	}
	return false
}

// Pair reads one element of a list of fields. spelled says that it names its
// parts, and so cannot be a record with a single field.
func Pair(element syntax.Value) (key []byte, v syntax.Value, spelled bool) {
	if element.Kind != syntax.Object {
		return nil, v, false
	}
	if name, only, rest := syntax.CutMember(element.Raw[1:]); syntax.Starts(syntax.SkipSpace(rest), '}') {
		return name, only, false
	}
	for name, member := range syntax.Members(element.Raw) {
		switch string(name) {
		case "key", "Key", "field", "name", "Name":
			key = member.Text()
		case "value", "Value", "vStr":
			v = member
		case "type", "vType":
		default:
			return nil, syntax.Value{}, false
		}
	}
	return key, v, key != nil
}

// Untyped returns what {"stringValue":…} or {"Type":…,"Value":…} holds, and any other value as it is.
func Untyped(v syntax.Value) syntax.Value {
	if v.Kind != syntax.Object {
		return v
	}
	for name, member := range syntax.Members(v.Raw) {
		switch string(name) {
		case "stringValue", "intValue", "boolValue", "doubleValue", "Value":
			return member
		case "Type":
		default:
			return v
		}
	}
	return v
}

// Traits says which of a log record's usual fields something has.
type Traits struct{ Time, Level, Message bool }

// Add notes a field.
func (t *Traits) Add(role Role, v syntax.Value) {
	t.Time = t.Time || role == TimeRole
	t.Level = t.Level || role == LevelRole
	t.Message = t.Message || role == Message && v.IsScalar()
}

// Whole reports whether the fields make a record by themselves.
func (t Traits) Whole() bool { return t.Message || t.Level && t.Time }

// TraitsOf returns the traits of a JSON object. Other values have none.
func TraitsOf(v syntax.Value) (t Traits) {
	if v.Kind != syntax.Object {
		return t
	}
	for name, member := range syntax.Members(v.Raw) {
		if t.Add(RoleOf(name), member); t == (Traits{true, true, true}) {
			break
		}
	}
	return t
}

// ServiceIn returns the service in a field, or in the labels that it holds, and the role of the name that it has there.
func ServiceIn(name []byte, v syntax.Value) (service []byte, role Role) { return serviceIn(name, v, 0) }

func serviceIn(name []byte, v syntax.Value, depth int) (service []byte, role Role) {
	const deepest = 3
	_, last := CutGroup(name)
	if role = max(RoleOf(name), RoleOf(last)); RoleOf(name) == Service {
		role = Service
	}
	if v = Untyped(v); role >= Service && role <= Container {
		return nameIn(v), role
	}
	if depth == deepest || role >= Citation || bytes.HasPrefix(name, []byte("remote")) {
		return nil, NoRole
	}
	role = NoRole
	for name, member := range Fields(name, v) {
		if s, r := serviceIn(name, member, depth+1); s != nil && (service == nil || r < role) {
			service, role = s, r
		}
	}
	return service, role
}

// nameIn returns the text of v, or of its member "name".
func nameIn(v syntax.Value) []byte {
	if v.Kind == syntax.Object {
		v = v.Member("name")
	}
	if !v.IsScalar() || v.IsBlank() {
		return nil
	}
	return v.Text()
}

// Fields returns the fields of an object or of a list of fields, which has the given name. Other values have none.
func Fields(name []byte, v syntax.Value) iter.Seq2[[]byte, syntax.Value] {
	if v.Kind == syntax.Object {
		return syntax.Members(v.Raw)
	}
	return func(yield func([]byte, syntax.Value) bool) {
		if !IsPairs(name, v) {
			return
		}
		for element := range syntax.Elements(v.Raw) {
			key, value, _ := Pair(element)
			if key == nil {
				value = element
			}
			if !yield(key, value) {
				return
			}
		}
	}
}
