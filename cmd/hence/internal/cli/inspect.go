package cli

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/record"
	"github.com/hence/hence/cmd/hence/internal/unpack"
	"github.com/hence/hence/hlc"
)

type inspectCommand struct{ keyFile string }

func (*inspectCommand) help() string {
	return `Usage: hence inspect [FLAGS] [STAMP...]

Shows the time, counter, node, age and signature of each stamp, how long ago a
wall clock vouched for its sender's time (the lease age), and the gap from the
stamp before it.

STAMP may also be a pasted header line, a baggage value or a log record.
Without STAMP, or with -, it reads them from standard input.

Examples:
  hence inspect 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468
  hence inspect 'baggage: tenant=7,hlc=2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468'
  curl -si http://localhost:8080/ | hence inspect -key-file hlc.key

Exits with 1 if -key-file is given and a signature does not verify, and with 2
if a stamp is malformed or there is none.
`
}

func (c *inspectCommand) flags(flags *flag.FlagSet) {
	flags.StringVar(&c.keyFile, "key-file", "", "verify signatures with the keys in this `file`: raw, or one a line as text, hex or base64")
}

func (c *inspectCommand) run(s *session, args []string) (code int, err error) {
	var keys *hlc.Keyring
	if c.keyFile != "" {
		if keys, err = readKeys(c.keyFile); err != nil {
			return 0, err
		}
	}
	stamps, err := s.gatherStamps(args)
	if err != nil {
		return 0, err
	}
	out, now := bufio.NewWriter(output{s.Stdout}), s.Now()
	var previous *hlc.Timestamp
	malformed := 0
	for _, stamp := range stamps {
		t, err := hlc.Parse(stamp)
		if err != nil {
			if malformed++; malformed <= mostShown {
				s.notice("%v", err)
			}
			code = exitUnusable
			continue
		}
		if previous != nil {
			fmt.Fprintln(out)
		}
		signature, ok := describeSignature(stamp, keys)
		if !ok {
			code = max(code, exitFound)
		}
		fmt.Fprintf(out, "%s\n  time       %s\n  counter    %d\n  node       %s\n  age        %s\n  signature  %s\n",
			t, t.Time().Format("2006-01-02T15:04:05.000000Z"), t.Counter(), t.Node(), describeAge(now.Sub(t.Time())), signature)
		fmt.Fprintf(out, "  lease age  %s\n", describeLease(stamp))
		if previous != nil {
			fmt.Fprintf(out, "  gap        %s\n", describeGap(*previous, t))
		}
		previous = &t
	}
	if malformed > mostShown {
		s.notice("and %s", count(malformed-mostShown, "more malformed stamp"))
	}
	return code, out.Flush()
}

// gatherStamps returns the stamps in args, well formed or not.
func (s *session) gatherStamps(args []string) (stamps []string, err error) {
	if len(args) == 0 {
		if isTerminal(s.Stdin) {
			return nil, usageError("no stamp; give one, or pipe headers in")
		}
		args = []string{"-"}
	}
	for i := 0; i < len(args); i++ {
		text := args[i]
		// The shell splits a header line that was pasted without quotes.
		for i+1 < len(args) && (strings.HasSuffix(text, ":") || strings.HasSuffix(text, ",")) {
			i++
			text += " " + args[i]
		}
		if text == "-" {
			if text, err = readPaste(s.Stdin); err != nil {
				return nil, err
			}
		}
		found, err := pastedStamps(text)
		if err != nil {
			return nil, err
		}
		stamps = append(stamps, found...)
	}
	return stamps, nil
}

// readPaste reads through package logs, for its encodings and colour codes.
func readPaste(r io.Reader) (string, error) {
	const limit = 16 << 20
	var text strings.Builder
	err := unpack.Walk("stdin", io.LimitReader(r, 4*limit), io.Discard, func(f unpack.File) error {
		summary, err := logs.NewReader(logs.Options{}).Read(f, func(e *logs.Entry) error {
			line := e.Text
			if len(line) == 0 {
				line = e.Raw // a stamp that lacks its node passes for a prefix
			}
			if text.Len()+len(line) > limit {
				return errors.New("standard input is too long for inspect; use hence check for whole logs")
			}
			text.Write(line)
			return text.WriteByte('\n')
		})
		if errors.As(summary.Err, new(*record.BrokenJSONError)) {
			return err // a paste need not be whole
		}
		return errors.Join(err, summary.Err)
	})
	return text.String(), err
}

// describeLease explains the age extension of a well-formed stamp: how long ago
// a wall clock vouched for the sender's time.
func describeLease(stamp string) string {
	const keepsPace, never = 300, 9999
	digits, ok := extension(stamp, "a.")
	if !ok {
		return "none: the sender's own wall clock vouches for its time"
	}
	seconds, err := strconv.ParseUint(digits, 10, 16)
	switch age := time.Duration(seconds) * time.Second; {
	case err != nil || len(digits) > 4:
		return fmt.Sprintf("malformed, so read as %ds: expired; it should be a.<1 to 4 digits>", never)
	case seconds == never:
		return fmt.Sprintf("%ds: expired; no wall clock has vouched for the sender's time for that long, or ever", never)
	case seconds > keepsPace:
		return fmt.Sprintf("%ds: expired; a wall clock last vouched for the sender's learned time %v before, so it is healing", seconds, age)
	default:
		return fmt.Sprintf("%ds: the sender runs on learned time, which keeps pace; a wall clock vouched for it %v before", seconds, age)
	}
}

// extension returns, in lower case, the rest of a stamp's first extension with the given prefix.
func extension(stamp, prefix string) (rest string, ok bool) {
	_, rest, ok = strings.Cut(strings.ToLower(stamp), "~"+prefix)
	rest, _, _ = strings.Cut(rest, "~")
	return rest, ok
}

func describeAge(age time.Duration) string {
	const day = 24 * time.Hour
	text := rounded(age.Abs()).String()
	if days := age.Abs() / day; days >= 2 {
		text = fmt.Sprintf("%d days %v", days, (age.Abs() % day).Truncate(time.Second))
	}
	if age < 0 {
		return text + " in the future, by this machine's clock"
	}
	return text
}

func describeGap(previous, t hlc.Timestamp) string {
	side := "after"
	if t.Before(previous) {
		side = "before"
	}
	switch gap, ticks := t.Time().Sub(previous.Time()), t.Counter()-previous.Counter(); {
	case gap != 0:
		return fmt.Sprintf("%v %s the previous stamp", gap.Abs(), side)
	case ticks != 0:
		return fmt.Sprintf("0s; %s the previous stamp by %d on the counter", side, max(ticks, -ticks))
	case t != previous:
		return fmt.Sprintf("0s; %s the previous stamp only by node id", side)
	}
	return "0s; the same as the previous stamp"
}
