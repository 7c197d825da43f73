package inspectcmd

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/hlc"
)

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
