package hlc

import (
	"log/slog"
	"strconv"
	"time"
)

// Event is something that an operator should know. Each is logged, and passed to
// the observer given to [WithObserver]. Both are limited, for each kind and each
// reason of refusal, to a burst of five and then one in five seconds; [Stats] has
// the exact counts.
//
// [Clock.Now] and [Clock.Stamp] never log or call the observer. What they notice
// waits for the next Receive, Update, Witness or Close.
type Event struct {
	Kind EventKind
	// Peer is the node that the event is about, or zero if that is not known.
	Peer NodeID
	// Where is the address, subject or topic of the message, if known.
	Where string
	// Gap is the size of the disagreement. Each kind says what it means.
	Gap time.Duration
	// Err names the cause and the remedy, for the kinds that have one.
	Err error
	// Suppressed counts the like events that the rate limit left out before this one.
	Suppressed uint64
}

// EventKind says what an [Event] is about. Later releases may add kinds.
type EventKind int

const (
	// StampRefused means that a stamp was ignored for the reason in Err. If it was
	// too far ahead, Gap is its lead over the wall clock.
	StampRefused EventKind = iota + 1
	// SkewLearned means that the clock now runs Gap ahead of the wall clock, to
	// keep up with Peer.
	SkewLearned
	// WallStepped means that this machine's wall clock jumped by Gap, which is
	// negative if it went back.
	WallStepped
	// PeerWentBack means that Peer is issuing timestamps Gap behind where its
	// earlier ones would have led. It is reported once that differs from redelivery,
	// which can take as long as the step.
	PeerWentBack
	// StateSuspended means that the state file cannot be written, for the reason
	// in Err. The clock keeps running, but a restart may repeat timestamps.
	StateSuspended
	// StateResumed means that the state file covers the clock again.
	StateResumed
	// Unstamped means that an adapter sent a message without a stamp, for the
	// reason in Err, because a stamp would have cost the message or its baggage.
	Unstamped
	// Miswired means that hence is set up in a way that breaks its promises. Err
	// says how to mend it.
	Miswired
	// ShiftCapped means that log records or spans are moved by less than the clock's lead,
	// which is Gap, because of [WithMaxShift].
	ShiftCapped
	// Unordered means that a write went ahead although it could not be ordered after
	// another, for the reason in Err.
	Unordered
	// WaitFailed means that a caller left a gate after Gap without its writes. Err says what is behind.
	WaitFailed
	// OutsiderRefused means that the stamp of a sender outside the fleet was ignored, for the
	// reason in Err. Any stranger can cause it.
	OutsiderRefused

	eventKinds
)

var eventTexts = [eventKinds]struct {
	name, message, remedy string
	level                 slog.Level
}{
	StampRefused: {name: "stamp refused", level: slog.LevelWarn,
		message: "stamp refused"},
	SkewLearned: {name: "skew learned", level: slog.LevelInfo,
		message: "running ahead of the wall clock to keep up with a peer",
		remedy:  "check the time on this machine and on the peer; if the peer has learned skew too, follow its log"},
	WallStepped: {name: "wall stepped", level: slog.LevelWarn,
		message: "this machine's wall clock stepped",
		remedy:  "check this machine's time service, unless the step was a repair"},
	PeerWentBack: {name: "peer went back", level: slog.LevelWarn,
		message: "a peer's time went back",
		remedy:  "make the peer's clock with hlc.Open, and check that no two processes share its node id"},
	StateSuspended: {name: "state suspended", level: slog.LevelError,
		message: "the promise across restarts is suspended"},
	StateResumed: {name: "state resumed", level: slog.LevelInfo,
		message: "the promise across restarts holds again"},
	Unstamped: {name: "unstamped", level: slog.LevelWarn,
		message: "message sent without a stamp"},
	Miswired: {name: "miswired", level: slog.LevelWarn,
		message: "set up wrongly"},
	ShiftCapped: {name: "shift capped", level: slog.LevelWarn,
		message: "the clock leads by more than logs and spans are moved, so their times may be out of order",
		remedy:  "repair the machine whose clock is wrong, and sort by the hlc field until then; or raise hlc.WithMaxShift"},
	Unordered: {name: "unordered", level: slog.LevelWarn,
		message: "a write could not be ordered"},
	WaitFailed: {name: "wait failed", level: slog.LevelWarn,
		message: "a view has not caught up with a caller's writes"},
	OutsiderRefused: {name: "outsider refused", level: slog.LevelWarn,
		message: "stamp from outside refused",
		remedy:  "if the sender is yours, sign stamps with hlc.WithKeyring, or name it in the WithTrust of httpmw or grpcmw"},
}

// String returns a short name, such as "stamp refused".
func (k EventKind) String() string {
	if k < StampRefused || k >= eventKinds {
		return "EventKind(" + strconv.Itoa(int(k)) + ")"
	}
	return eventTexts[k].name
}

func (e Event) attrs() []slog.Attr {
	var attrs []slog.Attr
	if e.Peer != 0 {
		attrs = append(attrs, slog.String("peer", e.Peer.String()))
	}
	if e.Where != "" {
		const most = 128 // a subject comes from the sender, and can be long
		attrs = append(attrs, slog.String("where", e.Where[:min(len(e.Where), most)]))
	}
	if e.Gap != 0 {
		attrs = append(attrs, slog.String("gap", e.Gap.String()))
	}
	if e.Err != nil {
		attrs = append(attrs, slog.String("error", e.Err.Error()))
	}
	if remedy := eventTexts[e.Kind].remedy; remedy != "" {
		attrs = append(attrs, slog.String("remedy", remedy))
	}
	if e.Suppressed != 0 {
		attrs = append(attrs, slog.Uint64("suppressed", e.Suppressed))
	}
	return attrs
}
