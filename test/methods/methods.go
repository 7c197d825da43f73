// Package methods checks that every exported method of a wrapped type has been
// thought about, so that upgrading the wrapped library cannot open an unstamped
// path unseen.
package methods

import (
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"testing"
)

// Classes sorts a type's methods, by name, by what they do with messages. A
// method may be both Stamped and Received, as a request is, but in no other two.
type Classes struct {
	Stamped     []string // sends messages, with a stamp
	Received    []string // hands over messages, after updating the clock
	MessageFree []string // moves no message of the user's
	Unsupported []string // moves messages without time; the docs must say so
}

// Check fails the test for each exported method of T (a pointer or an interface
// type) that is in no class, each name that is no method of T, and each
// Unsupported method that the Markdown page at docsPath does not name in code
// quotes, as `Method` or `Type.Method`.
func Check[T any](t testing.TB, docsPath string, classes Classes) {
	t.Helper()
	docs, err := os.ReadFile(docsPath)
	if err != nil {
		t.Fatalf("read the docs page: %v", err)
	}
	typ := reflect.TypeFor[T]()
	for _, problem := range problems(typ, string(docs), classes) {
		t.Errorf("%v: %s", typ, problem)
	}
}

func problems(typ reflect.Type, docs string, c Classes) []string {
	var found []string
	carrying := slices.Concat(c.Stamped, c.Received)
	slices.Sort(carrying)
	count := map[string]int{}
	for _, name := range slices.Concat(slices.Compact(carrying), c.MessageFree, c.Unsupported) {
		count[name]++
	}
	for method := range typ.Methods() {
		if !method.IsExported() {
			continue
		}
		switch n := count[method.Name]; {
		case n == 0:
			found = append(found, fmt.Sprintf("%s is in no class: read its source, wrap it if it moves messages, and class it", method.Name))
		case n > 1:
			found = append(found, fmt.Sprintf("%s is classed %d times", method.Name, n))
		}
		delete(count, method.Name)
	}
	for name := range count {
		found = append(found, fmt.Sprintf("%s is classed but is no method: remove it", name))
	}
	for _, name := range c.Unsupported {
		if !regexp.MustCompile("`(\\w+\\.)*" + regexp.QuoteMeta(name) + "`").MatchString(docs) {
			found = append(found, fmt.Sprintf("%s is unsupported, but the docs do not name `%[1]s`", name))
		}
	}
	slices.Sort(found)
	return found
}
