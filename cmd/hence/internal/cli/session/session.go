// Package session is what the commands of hence share: flags, inputs, notices and the exit code.
package session

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

// Env is what a command may use of its process.
type Env struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Now            func() time.Time
}

// The exit codes, beside 0.
const (
	ExitFound    = 1 // the input shows a problem
	ExitUnusable = 2 // wrong usage or unusable input
)

// A Session is one run of one command.
type Session struct {
	Env
	Args     []string // after Parse, only those that are no flags
	Flags    flag.FlagSet
	Options  logs.Options
	Exit     int // the exit code, unless the command fails
	Progress Progress
	Reading
}

// A UsageError is followed by a pointer to the command's help.
type UsageError string

func (e UsageError) Error() string { return string(e) }

// Parse reads the flags in Args. For -h it returns flag.ErrHelp.
func (s *Session) Parse() error {
	s.Flags.SetOutput(io.Discard)
	// Package flag stops at the first operand, but people put flags after files too.
	args := s.Args
	for s.Args = nil; len(args) > 0; {
		if err := s.Flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			return err
		} else if err != nil {
			return UsageError(err.Error())
		}
		rest := s.Flags.Args()
		if parsed := len(args) - len(rest); len(rest) == 0 || parsed > 0 && args[parsed-1] == "--" {
			s.Args = append(s.Args, rest...)
			break
		}
		s.Args, args = append(s.Args, rest[0]), rest[1:]
	}
	return nil
}

// ParseReading is Parse for a command that reads logs.
func (s *Session) ParseReading() error {
	o := &s.Options
	s.Flags.StringVar(&o.Stamp, "field", hlc.Header, "the `name` of the field with the record's stamp; a.b reaches into an object")
	s.Flags.StringVar(&o.Cause, "cause-field", "", "the `name` of the field with the cause (default: hlc_cause, or -field plus _cause)")
	s.Flags.StringVar(&o.Time, "time-field", "", "the `name` of the field with the wall time (default: time, ts, timestamp and the like)")
	s.Flags.StringVar(&o.Service, "service-field", "", "the `name` of the field with the service (default: service, app and the like)")
	s.Flags.BoolVar(&o.AnyStamp, "any-stamp", false, "let a line without a stamp of its own take any that it holds, except in logged headers")
	s.Flags.Func("max-record-mib", fmt.Sprintf("refuse a record longer than this `number` of MiB (default %d)", logs.DefaultMaxRecord>>20), func(s string) error {
		n, err := strconv.Atoi(s)
		if o.MaxRecord = min(n, math.MaxInt>>24) << 20; err != nil || n < 1 {
			return errors.New("write a whole number of MiB, such as 256")
		}
		return nil
	})
	err := s.Parse()
	if o.Stamp == "" {
		return UsageError("-field needs the name of a field")
	} else if o.AnyStamp && o.Stamp != hlc.Header { // otherwise an input without the field has no records, and says so
		s.Expect("field", o.Stamp)
	}
	s.Expect("cause-field", o.Cause)
	s.Expect("time-field", o.Time)
	s.Expect("service-field", o.Service)
	return err
}

// ChainFlag defines -chain-field.
func (s *Session) ChainFlag() {
	const usage = "the `name` of a field that all records of one request share; repeat it for more\n(default: trace_id, request_id, correlation_id and their other spellings)"
	s.Flags.Func("chain-field", usage, func(name string) error {
		if s.Options.Chain = append(s.Options.Chain, name); name == "" || slices.Max(s.Options.ChainKinds()) == logs.MaxKinds {
			return fmt.Errorf("name at most %d fields, such as order_id", logs.MaxKinds)
		}
		s.Expect("chain-field", name)
		return nil
	})
}

// Write writes to standard output, and says of a failure that it was the result that was lost.
func (s *Session) Write(b []byte) (int, error) {
	n, err := s.Stdout.Write(b)
	if _, _ = s.Progress.Write(b[:n]); err != nil {
		err = fmt.Errorf("the output is incomplete: %w", err)
	}
	return n, err
}

// Notice writes one line to standard error.
func (s *Session) Notice(format string, args ...any) {
	s.Progress.println("hence: " + Printable(fmt.Sprintf(format, args...)))
}

// IsTerminal takes a reader or a writer.
func IsTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Printable escapes what could move a terminal's cursor or forge a line.
func Printable(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl) {
		return s
	}
	quoted := strconv.Quote(s)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

// Count returns "1 record" or "2 records".
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Rounded drops the digits of d that nobody reads.
func Rounded(d time.Duration) time.Duration {
	switch {
	case d.Abs() >= time.Hour:
		return d.Round(time.Second)
	case d.Abs() >= 10*time.Millisecond:
		return d.Round(time.Millisecond)
	}
	return d.Round(time.Microsecond)
}
