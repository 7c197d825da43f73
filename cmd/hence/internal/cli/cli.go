// Package cli runs the commands of hence, each of which is a package below it.
package cli

import (
	"errors"
	"flag"
	"fmt"
	"runtime/debug"

	"github.com/hence/hence/cmd/hence/internal/cli/chaincmd"
	"github.com/hence/hence/cmd/hence/internal/cli/checkcmd"
	"github.com/hence/hence/cmd/hence/internal/cli/drawcmd"
	"github.com/hence/hence/cmd/hence/internal/cli/inspectcmd"
	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/cli/sortcmd"
)

// Env is what a command may use of its process.
type Env = session.Env

const overview = `hence puts hybrid logical timestamps to use on log files.

Usage:
  hence inspect STAMP...           explain stamps, and the gaps between them
  hence sort FILE...               print all lines in timestamp order
  hence chain STAMP|ID FILE...     print the records of one request
  hence check FILE...              find records that break the order
  hence draw -o FILE.html FILE...  write a timeline as one web page
  hence help COMMAND               show a command's flags and examples
  hence version

Results go to standard output, and notices to standard error.
Exit codes: 0 fine, 1 a problem was found, 2 wrong usage or unusable input.
`

var commands = map[string]func(*session.Session) error{
	"inspect": inspectcmd.Run, "sort": sortcmd.Run, "chain": chaincmd.Run, "check": checkcmd.Run, "draw": drawcmd.Run,
}

// Run runs the command line args and returns the exit code.
func Run(args []string, env Env) int {
	if len(args) == 0 {
		fmt.Fprint(env.Stderr, overview)
		return session.ExitUnusable
	}
	s := &session.Session{Env: env, Args: args[1:], Progress: session.Progress{Stderr: env.Stderr, Terminal: session.IsTerminal(env.Stderr)}}
	defer s.Progress.Start("", 0)
	var err error
	switch name := args[0]; name {
	case "help", "-h", "-help", "--help":
		if len(args) > 1 && commands[args[1]] != nil {
			return Run([]string{args[1], "-h"}, env)
		}
		fmt.Fprint(env.Stdout, overview)
	case "version", "-version", "--version":
		if info, ok := debug.ReadBuildInfo(); ok {
			fmt.Fprintln(env.Stdout, "hence", info.Main.Version)
		}
	default:
		if err = fmt.Errorf("unknown command %.60q; start with inspect, sort, chain, check or draw, or run \"hence -h\"", name); commands[name] != nil {
			err = commands[name](s)
		}
	}
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return s.Exit
	}
	if s.Notice("%v", err); errors.As(err, new(session.UsageError)) {
		fmt.Fprintf(env.Stderr, "Run \"hence %s -h\" for usage.\n", args[0])
	}
	return session.ExitUnusable
}
