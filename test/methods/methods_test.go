package methods

import (
	"io"
	"reflect"
	"strings"
	"testing"
)

func TestProblems(t *testing.T) {
	read, write, closer := []string{"Read"}, []string{"Write"}, []string{"Close"}
	for name, tc := range map[string]struct {
		classes Classes
		docs    string
		want    string
	}{
		"complete":             {classes: Classes{Stamped: write, Received: read, MessageFree: closer}},
		"stamped and received": {classes: Classes{Stamped: []string{"Read", "Write"}, Received: read, MessageFree: closer}},
		"documented":           {classes: Classes{Stamped: write, Received: read, Unsupported: closer}, docs: "Avoid `io.Closer.Close`."},
		"undocumented":         {classes: Classes{Stamped: write, Received: read, Unsupported: closer}, docs: "Close, `PreClose`", want: "Close is unsupported"},
		"missing":              {classes: Classes{Stamped: write, Received: read}, want: "Close is in no class"},
		"stale":                {classes: Classes{Stamped: write, Received: read, MessageFree: []string{"Close", "Seek"}}, want: "Seek is classed but"},
		"contradictory":        {classes: Classes{Stamped: write, Received: read, MessageFree: []string{"Close", "Read"}}, want: "Read is classed 2 times"},
	} {
		got := problems(reflect.TypeFor[io.ReadWriteCloser](), tc.docs, tc.classes)
		if tc.want == "" && len(got) == 0 || len(got) == 1 && tc.want != "" && strings.HasPrefix(got[0], tc.want) {
			continue
		}
		t.Errorf("%s: got %q, want %q", name, got, tc.want)
	}
}
