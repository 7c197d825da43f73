// Hence puts hybrid logical timestamps to use on log files.
//
// Usage:
//
//	hence inspect STAMP...           explain stamps, and the gaps between them
//	hence sort FILE...               print all lines in timestamp order
//	hence chain STAMP|ID FILE...     print the records of one request
//	hence check FILE...              find records that break the order
//	hence draw -o FILE.html FILE...  write a timeline as one web page
//
// Run "hence help COMMAND" for a command's flags and exit codes.
package main

import (
	"os"
	"runtime/debug"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli"
)

// memoryLimit makes the collector keep up when long lines leave much garbage.
const memoryLimit = 160 << 20

func main() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryLimit)
	}
	// Except in sort -follow, signals and a closed pipe end the process in the default
	// way: there is nothing to clean up, since the one temporary file has no name.
	os.Exit(cli.Run(os.Args[1:], cli.Env{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Now: time.Now}))
}
