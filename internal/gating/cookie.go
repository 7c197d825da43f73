package gating

import (
	"hash/maphash"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
)

// The cookies of a write. The response sets ShortCookie and one of the two that last a day.
// That of a flushed response is apart so that a later write cannot replace it while its own
// handler is still at work.
const (
	ShortCookie    = "hlc-write"
	EndedCookie    = "hlc-wrote"
	StreamedCookie = "hlc-streamed"

	cookiePrefix = "hlc-"
	endedMark    = "~e."
	// mostCookies bounds the work that one request can cause.
	mostCookies = 8
)

// A Write is what a caller shows of something that it may have written.
type Write struct {
	at hlc.Timestamp
	// key is not zero if the write was stored before the caller could show it. It names the cookie.
	key uint64
	// lasting marks a cookie that outlives the short one. If that is gone, the write is
	// older than age, whatever the clocks say.
	lasting bool
	age     time.Duration
	cookie  string // name=value, if it came as one

	seenAt uint64 // how many passes had begun when the gate in hand first saw key
}

// At returns a Write that is known only by a stamp, which may be from before it was stored.
func At(stamp hlc.Timestamp) []Write { return []Write{{at: stamp}} }

// Unknown returns a Write of unknown time. No gate lets it through without a new pass.
func Unknown() []Write { return At(hlc.NewTimestamp(math.MaxInt64, math.MaxUint64)) }

// AppendEnded appends what follows the timestamp in the cookies that leave after their handler has ended,
// if the short one lasts maxAge seconds. The random part keeps a forger from showing it to a gate first.
func AppendEnded(b []byte, maxAge int) []byte {
	b = strconv.AppendInt(append(b, endedMark...), int64(max(maxAge, 0)), 10)
	return strconv.AppendUint(append(b, '.'), rand.Uint64(), 16)
}

var keySeed = maphash.MakeSeed()

// Cookies returns the writes in Cookie headers. net/http's parser would allocate for each
// cookie, and drop a malformed one in silence.
func Cookies(headers []string) (writes []Write) {
	for _, header := range headers {
		for {
			at := strings.Index(header, cookiePrefix)
			if at < 0 {
				break
			}
			before := strings.TrimRight(header[:at], " \t")
			var pair string
			pair, header, _ = strings.Cut(header[at:], ";")
			name, value, _ := strings.Cut(pair, "=")
			if before != "" && !strings.HasSuffix(before, ";") || name != ShortCookie && name != EndedCookie && name != StreamedCookie {
				continue
			}
			w, err := parseValue(strings.Trim(value, `" `))
			if err != nil || len(writes) == mostCookies {
				return Unknown()
			}
			if w.cookie, w.lasting = pair, name != ShortCookie; !w.lasting {
				w.age = 0
			}
			writes = append(writes, w)
		}
	}
	// While a short cookie says that its handler had not ended, the sight of the lasting one proves nothing.
	if slices.ContainsFunc(writes, func(w Write) bool { return !w.lasting && w.key == 0 }) {
		for i := range writes {
			writes[i].key, writes[i].age = 0, 0
		}
	}
	return writes
}

func parseValue(value string) (w Write, err error) {
	w.at, err = hlc.Parse(value)
	if _, mark, ended := strings.Cut(value, endedMark); ended {
		maxAge, _, _ := strings.Cut(mark, ".")
		seconds, _ := strconv.ParseUint(maxAge, 10, 32)
		w.key, w.age = maphash.String(keySeed, value)|1, time.Duration(seconds)*time.Second
	}
	return w, err
}

// Relay returns writes as a gateway sends them: the greatest timestamp, and all as a Cookie header.
func Relay(writes []Write) (greatest hlc.Timestamp, cookies string) {
	var pairs []string
	for _, w := range writes {
		if w.at.After(greatest) {
			greatest = w.at
		}
		if w.cookie == "" {
			w.cookie = ShortCookie + "=" + w.at.String()
		}
		pairs = append(pairs, w.cookie)
	}
	return greatest, strings.Join(pairs, "; ")
}
