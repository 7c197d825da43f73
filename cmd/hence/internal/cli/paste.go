package cli

import (
	"net/url"
	"regexp"
	"strings"
)

// pastedStamps returns what stands for a stamp in pasted text, for hlc.Parse to
// judge. Text without anything of the kind is returned whole, so that the error
// quotes it.
func pastedStamps(text string) (stamps []string) {
	const (
		word  = `[^\s,;"'\\\]}&]+`
		dated = `\d{4}-\d\d-\d\d[Tt]` + word
	)
	// As a header, baggage member, logfmt or JSON field, or in Go's printed map.
	// Proxies fold repeated headers into a list.
	labelled := regexp.MustCompile(`(?i)(?:^|[^\w.-])hlc(?:_cause)?[\\"']*[ \t]*[:=][ \t\[\\"']*(` + word + `(?:[ \t]*,[ \t]*` + dated + `)*)`)
	for _, match := range labelled.FindAllStringSubmatch(text, -1) {
		stamps = append(stamps, strings.Split(match[1], ",")...)
	}
	// Without a label, other baggage members and a log's wall time are no stamps.
	if stamps == nil && !regexp.MustCompile(`(?i)\bbaggage\s*:`).MatchString(text) {
		stamps = regexp.MustCompile(dated+`[Zz]-`+word).FindAllString(text, -1)
		if words := strings.Fields(strings.ReplaceAll(text, ",", " ")); len(words) > 1 && allStartWithDigit(words) {
			stamps = words // a plain list, of which none may be passed over
		}
	}
	if text = strings.TrimSpace(text); stamps == nil && text != "" {
		stamps = []string{text}
	}
	for i, stamp := range stamps {
		if plain, err := url.PathUnescape(stamp); err == nil { // baggage may be percent-encoded
			stamp = plain
		}
		stamps[i] = strings.TrimSpace(stamp)
	}
	return stamps
}

func allStartWithDigit(words []string) bool {
	for _, w := range words {
		if w[0] < '0' || w[0] > '9' {
			return false
		}
	}
	return true
}
