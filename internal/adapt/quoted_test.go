package adapt

import "testing"

func TestUnquote(t *testing.T) {
	for value, want := range map[string]string{
		`"stamp"`: `stamp`, `stamp`: `stamp`, `""`: ``, ``: ``, `"`: `"`, `"stamp`: `"stamp`, `stamp"`: `stamp"`,
	} {
		if got := Unquote(value); got != want {
			t.Errorf("Unquote(%s) = %s, want %s", value, got, want)
		}
	}
}
