// Package cli runs the commands of hence, each of which is a package below it.
package cli

import (
	"embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/hence/hence/cmd/hence/internal/cli/chaincmd"
	"github.com/hence/hence/cmd/hence/internal/cli/checkcmd"
	"github.com/hence/hence/cmd/hence/internal/cli/drawcmd"
	"github.com/hence/hence/cmd/hence/internal/cli/inspectcmd"
	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/cli/sortcmd"
)

//go:embed help
var helpFiles embed.FS

// printHelp prints the text for a command, or for "hence".
func printHelp(w io.Writer, name string) {
	text, _ := helpFiles.ReadFile("help/" + name + ".txt") // a test sees that each command has one
	fmt.Fprintf(w, "%s", text)
}

var commands = map[string]func(*session.Session) error{
	"inspect": inspectcmd.Run, "sort": sortcmd.Run, "chain": chaincmd.Run, "check": checkcmd.Run, "draw": drawcmd.Run,
}

// Run runs the command line args and returns the exit code.
func Run(args []string, env session.Env) int {
	if len(args) == 0 {
		printHelp(env.Stderr, "hence")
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
		printHelp(env.Stdout, "hence")
	case "version", "-version", "--version":
		if info, ok := debug.ReadBuildInfo(); ok {
			fmt.Fprintln(env.Stdout, "hence", info.Main.Version)
		}
	default:
		if err = fmt.Errorf("unknown command %.60q; start with inspect, sort, chain, check or draw, or run \"hence -h\"", name); commands[name] != nil {
			err = commands[name](s)
		}
	}
	if errors.Is(err, flag.ErrHelp) {
		printHelp(env.Stdout, args[0])
		s.Flags.SetOutput(env.Stdout)
		s.Flags.PrintDefaults()
		return 0
	} else if err == nil {
		return s.Exit
	}
	if s.Notice("%v", err); errors.As(err, new(session.UsageError)) {
		fmt.Fprintf(env.Stderr, "Run \"hence %s -h\" for usage.\n", args[0])
	}
	return session.ExitUnusable
}
