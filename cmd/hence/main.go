// Hence puts log files in true order by their hybrid logical timestamps, follows one
// request through them, checks them, and draws them. Run "hence help" for its commands.
package main

import (
	"os"
	"runtime/debug"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli"
	"github.com/hence/hence/cmd/hence/internal/cli/session"
)

// memoryLimit makes the collector keep up when long lines leave much garbage.
const memoryLimit = 160 << 20

func main() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryLimit)
	}
	// Except in sort -follow, signals and a closed pipe end the process in the default
	// way: there is nothing to clean up, since the one temporary file has no name.
	os.Exit(cli.Run(os.Args[1:], session.Env{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Now: time.Now}))
}
