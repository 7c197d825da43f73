// Hencevet names each line that sends or receives a message without time, and says how
// to mend it.
//
// Usage:
//
//	hencevet ./...
//	go vet -vettool="$(command -v hencevet)" ./...
//
// The comment //hencevet:ignore silences a line.
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/hence/hence/cmd/hencevet/internal/unstamped"
)

func main() { singlechecker.Main(unstamped.NewAnalyzer()) }
