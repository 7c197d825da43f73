// Package cli holds the commands of hence: their flags, output and exit codes.
package cli

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"runtime/debug"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Env is what a command may use of its process.
type Env struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Now            func() time.Time
}

// The exit codes.
const (
	exitOK       = 0
	exitFound    = 1 // the input shows a problem
	exitUnusable = 2 // wrong usage or unusable input
)

// A command is one of the verbs of hence.
type command interface {
	help() string
	flags(*flag.FlagSet)
	// run returns the exit code, or an error to print before exitUnusable.
	run(s *session, args []string) (int, error)
}

// A session is one run of one command.
type session struct {
	Env
	progress *progress
	notices  []string // what has been said about the inputs, each as one line without "hence: "
	repeats  []repeat
}

// A usageError is followed by a pointer to the command's help.
type usageError string

func (e usageError) Error() string { return string(e) }

const overview = `hence puts hybrid logical timestamps to use on log files.

Usage:
  hence inspect STAMP...           explain stamps, and the gaps between them
  hence sort FILE...               print all lines in timestamp order
  hence chain STAMP|ID FILE...     print the records of one request
  hence check FILE...              find records that break the order
  hence draw -o FILE.html FILE...  write a timeline as one web page
  hence help COMMAND               show a command's flags and examples
  hence version

Without FILE, or with -, it reads standard input:
  docker compose logs | hence sort

Results go to standard output, and notices to standard error.
Exit codes: 0 fine, 1 a problem was found, 2 wrong usage or unusable input.
`

// Run runs the command line args and returns the exit code.
func Run(args []string, env Env) int {
	if len(args) == 0 {
		fmt.Fprint(env.Stderr, overview)
		return exitUnusable
	}
	s := &session{Env: env, progress: newProgress(env.Stderr)}
	var cmd command
	switch name := args[0]; name {
	case "inspect":
		cmd = new(inspectCommand)
	case "sort":
		cmd = new(sortCommand)
	case "chain":
		cmd = new(chainCommand)
	case "check":
		cmd = new(checkCommand)
	case "draw":
		cmd = new(drawCommand)
	case "help", "-h", "-help", "--help":
		if len(args) > 1 && args[1] != "version" && args[1] != "-h" {
			return Run([]string{args[1], "-h"}, env)
		}
		fmt.Fprint(env.Stdout, overview)
		return exitOK
	case "version", "-version", "--version":
		fmt.Fprintln(env.Stdout, "hence", version())
		return exitOK
	default:
		s.notice("unknown command %.60q; start with inspect, sort, chain, check or draw, or run \"hence -h\"", name)
		return exitUnusable
	}
	code, err := s.run(cmd, args[1:])
	s.progress.stop()
	if err == nil {
		return code
	}
	s.notice("%v", err)
	if errors.As(err, new(usageError)) {
		fmt.Fprintf(env.Stderr, "Run \"hence %s -h\" for usage.\n", args[0])
	}
	return exitUnusable
}

func (s *session) run(cmd command, args []string) (int, error) {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	cmd.flags(flags)

	// Package flag stops at the first operand, but people put flags after files too.
	var operands []string
	for len(args) > 0 {
		if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			fmt.Fprintf(s.Stdout, "%s\nFlags, before or after the other arguments:\n", cmd.help())
			flags.SetOutput(s.Stdout)
			flags.PrintDefaults()
			return exitOK, nil
		} else if err != nil {
			return 0, usageError(err.Error())
		}
		rest := flags.Args()
		if parsed := len(args) - len(rest); len(rest) == 0 || parsed > 0 && args[parsed-1] == "--" {
			operands = append(operands, rest...)
			break
		}
		operands, args = append(operands, rest[0]), rest[1:]
	}
	return cmd.run(s, operands)
}

// notice writes one line to standard error.
func (s *session) notice(format string, args ...any) {
	s.progress.println("hence: " + printable(fmt.Sprintf(format, args...)))
}

// printable escapes what could move a terminal's cursor or forge a line.
func printable(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl) {
		return s
	}
	quoted := strconv.Quote(s)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// count returns "1 record" or "2 records".
func count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
