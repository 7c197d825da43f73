package logs

import (
	"bytes"
	"strings"
)

// Habits settle what one line cannot. A logger writes its stamp in the same
// place in every record, while a quoted one turns up here and there. So a
// likely place counts if the source keeps its stamps there and hardly anywhere
// else, or if some record has vouched for it.
type habits struct {
	sure     int // records that left no doubt
	sureText int // those of them that are console lines
	top      int // the most lines of any one place
	places   map[string]*habit
}

type habit struct {
	lines   int
	vouched bool

	// The first answer stands, so that one kind of line is read in one way.
	decided, accepted bool
}

// maxPlaces bounds the memory that a log with endless field names can take.
const maxPlaces = 256

func (h *habits) of(place string) *habit {
	p := h.places[place]
	if p == nil {
		if p = new(habit); h.places == nil {
			h.places = map[string]*habit{}
		}
		if len(h.places) < maxPlaces {
			h.places[place] = p
		}
	}
	return p
}

// observe counts a line. One with a sure stamp and a likely one says nothing.
func (h *habits) observe(found []candidate) {
	best := bestOf(found)
	if best == nil || best.grade < likely {
		return
	}
	counted := ""
	for i := range found {
		switch c := &found[i]; {
		case c.grade != likely || c.place == counted:
		case best.grade > likely:
			return
		default:
			p := h.of(c.place)
			p.lines++
			p.vouched, h.top, counted = p.vouched || c.vouched, max(h.top, p.lines), c.place
		}
	}
	if best.grade > likely {
		h.addSure(best.place)
	}
}

func (h *habits) addSure(place string) {
	h.sure++
	h.of(place).vouched = true
	if place == atLineEnd {
		h.sureText++
	}
}

func (h *habits) accepts(c *candidate) bool {
	p := h.of(c.place)
	if !p.decided {
		lines, rivals := max(p.lines, 1), h.sure
		if c.place == inLine && c.headed && !c.spoken {
			rivals = h.sureText // JSON and logfmt say nothing of another logger's layout
		}
		p.decided, p.accepted = true, lines > 2*rivals && 2*lines > h.top
	}
	return p.accepted || p.vouched || c.vouched
}

// bestOf returns the first candidate of the highest grade, or nil.
func bestOf(found []candidate) (best *candidate) {
	for i := range found {
		if best == nil || found[i].grade > best.grade {
			best = &found[i]
		}
	}
	return best
}

// choose returns the candidate that is the line's own, or nil.
func (in *input) choose(source []byte, found []candidate) *candidate {
	best := bestOf(found)
	if in.surveying {
		in.habitsOf(source).observe(found)
		return best
	}
	if best == nil || best.grade < likely {
		return nil
	}
	// A console line does not quote its message, so its end may be a quotation
	// where the source has its stamps further left.
	if best.grade > likely && (len(found) == 1 || !strings.HasSuffix(best.place, atLineEnd)) {
		in.habitsOf(source).observe(found)
		return best
	}
	in.survey()
	h := in.habitsOf(source)
	var chosen *candidate
	for i := range found {
		c := &found[i]
		if c.grade != likely || best.grade > likely && (c.spoken || h.of(c.place).lines <= 2*h.sure) || !h.accepts(c) {
			continue
		}
		if chosen == nil || h.of(c.place).lines > h.of(chosen.place).lines {
			chosen = c
		}
	}
	if chosen == nil && best.grade > likely {
		return best
	}
	return chosen
}

func (in *input) habitsOf(source []byte) *habits {
	if source == nil {
		return &in.habits
	}
	h := in.habitsBySource[string(source)]
	if h == nil {
		const most = 1 << 10
		if len(in.habitsBySource) == most {
			clear(in.habitsBySource)
		}
		h = new(habits)
		in.habitsBySource[string(source)] = h
	}
	return h
}

// survey reads the start of the input once more, to learn its habits before
// the first doubtful line is judged. Most inputs never need it.
func (in *input) survey() {
	if in.head == nil {
		return
	}
	scout := (&Reader{parser: in.parser}).newInput(bytes.NewReader(in.head), func(*Entry) error { return nil })
	scout.surveying, scout.table = true, in.parser.findTable(in.head)
	_ = scout.run() // its visitor never fails, and the real reading meets any flaw again
	// What has been read so far is either part of the survey, or more than it.
	if in.head = nil; in.window.line > scout.window.line {
		return
	}
	in.habits, in.habitsBySource = scout.habits, scout.habitsBySource
}
