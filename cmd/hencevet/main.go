// Hencevet names each line that sends or receives a message without time, and says how
// to mend it.
//
// Usage:
//
//	hencevet ./...
//	go vet -vettool="$(command -v hencevet)" ./...
//
// The comment //hencevet:ignore silences a statement, with any block or function inside it.
// A messaging, job or HTTP library that hencevet cannot check is named at its import.
package main

import (
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/hence/hence/cmd/hencevet/internal/unstamped"
)

// main edits the arguments, which is the only way to change the driver's defaults.
func main() {
	// Tests are never reported on, so one that does not compile need not stop the run.
	os.Args = slices.Concat(os.Args[:1], []string{"-test=false"}, slices.DeleteFunc(os.Args[1:], asksForFixes))
	singlechecker.Main(unstamped.NewAnalyzer())
}

// asksForFixes spots the flags with which the driver applies fixes and prints no findings. Every
// remedy needs a clock that only the user can supply, so there are no fixes to apply.
func asksForFixes(arg string) bool {
	name, _, _ := strings.Cut(arg, "=")
	return slices.Contains([]string{"-fix", "--fix", "-diff", "--diff"}, name)
}
