// Package inspectcmd is the command hence inspect.
package inspectcmd

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/unpack"
	"github.com/hence/hence/hlc"
)

// Run runs the command.
func Run(s *session.Session) (err error) {
	keyFile := s.Flags.String("key-file", "", "verify signatures with the keys in this `file`: raw, or one a line as text, hex or base64")
	if err := s.Parse(); err != nil {
		return err
	}
	var keys *hlc.Keyring
	if *keyFile != "" {
		if keys, err = readKeys(*keyFile); err != nil {
			return err
		}
	}
	stamps, err := gatherStamps(s)
	if err != nil {
		return err
	}
	out, now := bufio.NewWriter(s), s.Now()
	var previous *hlc.Timestamp
	malformed := 0
	for _, stamp := range stamps {
		t, err := hlc.Parse(stamp)
		if err != nil {
			if malformed++; malformed <= session.MostShown {
				s.Notice("%v", err)
			}
			s.Exit = session.ExitUnusable
			continue
		}
		if previous != nil {
			fmt.Fprintln(out)
		}
		signature, ok := describeSignature(stamp, keys)
		if !ok {
			s.Exit = max(s.Exit, session.ExitFound)
		}
		fmt.Fprintf(out, "%s\n  time       %s\n  counter    %d\n  node       %s\n  age        %s\n  signature  %s\n  lease age  %s\n",
			t, t.Time().Format("2006-01-02T15:04:05.000000Z"), t.Counter(), t.Node(), describeAge(now.Sub(t.Time())), signature, describeLease(stamp))
		if previous != nil {
			fmt.Fprintf(out, "  gap        %s\n", describeGap(*previous, t))
		}
		previous = &t
	}
	if malformed > session.MostShown {
		s.Notice("and %s", session.Count(malformed-session.MostShown, "more malformed stamp"))
	}
	return out.Flush()
}

// gatherStamps returns the stamps in the arguments, well formed or not.
func gatherStamps(s *session.Session) (stamps []string, err error) {
	if len(s.Args) == 0 && session.IsTerminal(s.Stdin) {
		return nil, session.UsageError("no stamp; give one, or pipe headers in")
	} else if len(s.Args) == 0 {
		s.Args = []string{"-"}
	}
	paste := ""
	for i, arg := range s.Args {
		// The shell splits a header line that was pasted without quotes.
		if paste += arg; i+1 < len(s.Args) && (strings.HasSuffix(arg, ":") || strings.HasSuffix(arg, ",")) {
			paste += " "
			continue
		} else if paste == "-" {
			paste, err = readPaste(s.Stdin)
		}
		found, notFound := PastedStamps(paste)
		if err = cmp.Or(err, notFound); err != nil {
			return nil, err
		}
		stamps, paste = append(stamps, found...), ""
	}
	return stamps, nil
}

func readPaste(r io.Reader) (string, error) {
	const limit = 16 << 20
	var paste bytes.Buffer
	err := unpack.Walk("stdin", r, io.Discard, func(f unpack.File) error {
		if _, err := paste.ReadFrom(io.LimitReader(text.Decode(f), limit)); paste.Len() < limit {
			return err
		}
		return errors.New("standard input is too long for inspect; use hence check for whole logs")
	})
	return string(text.Uncolour(paste.Bytes())), err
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
	text := session.Rounded(age.Abs()).String()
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

const (
	// A word ends at the punctuation that a chat or a ticket puts around it.
	inWord = `[^\s,;"'\\\]}&()<>|*\x60`
	word   = inWord + `]*(?:~[Aa]\.|` + inWord + `.])` // a full stop ends it, unless it is an empty age's
	dated  = `\d{4}-\d\d-\d\d[Tt]` + word

	// A header, baggage member, logfmt or JSON field, or an entry of a map that
	// Go printed. Proxies fold repeated headers into a list.
	labelled = `(?i)(?:^|[^\w.-])` + hlc.Header + `(?:_cause)?[\\"']*[ \t]*[:=][ \t\[\\"']*(` + word + `(?:[ \t]*,[ \t]*` + dated + `)*)`

	// Not after "=", where it is some other baggage member's.
	unlabelled = `(?:^|[^=\d])(` + dated + `[Zz]-` + word + `)`
)

// PastedStamps returns what stands for a stamp in pasted text, for hlc.Parse to judge.
func PastedStamps(text string) (stamps []string, err error) {
	words := strings.Fields(strings.ReplaceAll(text, ",", " "))
	if len(words) == 0 {
		return nil, session.UsageError("no stamp: the input is empty")
	}
	matches := regexp.MustCompile(labelled).FindAllStringSubmatch(text, -1)
	if matches == nil && !slices.ContainsFunc(words, func(w string) bool { return w[0] < '0' || w[0] > '9' }) {
		for _, w := range words { // a plain list, of which none may be passed over
			if !strings.HasSuffix(strings.ToLower(w), "~a.") {
				w = strings.TrimSuffix(w, ".")
			}
			stamps = append(stamps, w)
		}
	} else if matches == nil {
		matches = regexp.MustCompile(unlabelled).FindAllStringSubmatch(text, -1)
	}
	for _, match := range matches {
		stamps = append(stamps, strings.Split(match[1], ",")...)
	}
	if stamps == nil && len(words) == 1 && !strings.Contains(text, "=") {
		stamps = words
	} else if stamps == nil {
		return nil, fmt.Errorf("no stamp, and no %q header or baggage member, in %.80q; a stamp looks like 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468",
			hlc.Header, strings.TrimSpace(text))
	}
	for i, stamp := range stamps {
		if plain, err := url.PathUnescape(stamp); err == nil { // baggage may be percent-encoded
			stamp = plain
		}
		stamps[i] = strings.TrimSpace(stamp)
	}
	return stamps, nil
}

var signatureForm = regexp.MustCompile(`^[0-9a-f]{8}\.[0-9a-f]{32}$`)

// describeSignature says what is known of a well-formed stamp's signature.
// ok is false if there are keys, and they do not vouch for the stamp.
func describeSignature(stamp string, keys *hlc.Keyring) (text string, ok bool) {
	signature, signed := extension(stamp, "s.")
	if !signed {
		return "none", keys == nil
	}
	if !signatureForm.MatchString(signature) {
		return "malformed; it should be s.<8 hex digits>.<32 hex digits>", keys == nil
	}
	text = "key id " + signature[:8]
	if keys == nil {
		return text + ", not verified (pass -key-file)", true
	}
	if _, err := keys.Verify(stamp); err != nil {
		return fmt.Sprintf("%s, INVALID: %v", text, err), false
	}
	return text + ", valid", true
}

// readKeys reads a key file. Services load theirs in different ways, and a line
// of hex may be the key itself or its encoding. Every reading goes on the ring,
// and a signature's key id picks the right one.
func readKeys(path string) (*hlc.Keyring, error) {
	const minKey, maxFile = 32, 64 << 10
	var data []byte
	f, err := os.Open(path)
	if err == nil {
		defer f.Close()
		data, err = io.ReadAll(io.LimitReader(f, maxFile))
	}
	if err != nil {
		return nil, session.FileError("read", path, err)
	}
	keys := [][]byte{data, bytes.TrimSpace(data)}
	// PowerShell saves text as UTF-16. A raw key that happens to begin like that is in keys already.
	lines, _ := io.ReadAll(text.Decode(bytes.NewReader(data)))
	for line := range strings.Lines(string(lines)) {
		line = strings.TrimSpace(line)
		keys = append(keys, []byte(line))
		for _, decode := range []func(string) ([]byte, error){
			hex.DecodeString, base64.RawStdEncoding.DecodeString, base64.RawURLEncoding.DecodeString,
		} {
			if key, err := decode(strings.TrimRight(line, "=")); err == nil {
				keys = append(keys, key)
			}
		}
	}
	keys = slices.DeleteFunc(keys, func(key []byte) bool { return len(key) < minKey })
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s holds no key of %d bytes or more; pass the file that the service's keys come from", path, minKey)
	}
	return hlc.NewKeyring(keys...)
}
