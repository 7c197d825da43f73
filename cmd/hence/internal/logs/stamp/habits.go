package stamp

import (
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
)

// Habits settle what one record cannot. A logger writes its stamp in the same
// place in every record, while a quoted one turns up here and there. So a
// doubtful place counts if the source keeps its stamps there and hardly anywhere
// else, or if some record has vouched for it.
type habits struct {
	sure     int // records that left no doubt
	sureText int // those of them that are console lines
	top      int // the most records of any one place
	places   map[place]*habit
}

type habit struct {
	records int
	vouched bool

	// The first answer stands, so that one kind of record is read in one way.
	decided, accepted bool
}

// A place is where a stamp stands. It is the same in all records of one logger.
type place struct {
	path         string
	form         field.Form
	last, headed bool
}

func (s *sighting) place() place {
	isLine := s.group.Form == field.Line
	return place{s.path(), s.group.Form, isLine && s.field.Last, isLine && s.headed}
}

// path returns the names that lead to a sighting, with dots between them.
func (s *sighting) path() string {
	const longest = 80
	path := string(s.field.Name[:min(len(s.field.Name), longest)])
	for g := s.group; g.Via != nil; g = g.Parent {
		path = string(g.Via.Name[:min(len(g.Via.Name), longest)]) + "." + path
	}
	return path
}

// Bounds on the memory that a log with endless names can take.
const maxPlaces, maxSources = 256, 1 << 10

type habitsBySource struct {
	unnamed habits
	named   map[string]*habits
}

func (all *habitsBySource) of(source []byte) *habits {
	if source == nil {
		return &all.unnamed
	}
	h := all.named[string(source)]
	if h == nil {
		if h = new(habits); all.named == nil || len(all.named) == maxSources {
			all.named = map[string]*habits{}
		}
		all.named[string(source)] = h
	}
	return h
}

func (h *habits) of(s *sighting) *habit {
	at := s.place()
	p := h.places[at]
	if p == nil {
		if p = new(habit); h.places == nil {
			h.places = map[place]*habit{}
		}
		if len(h.places) < maxPlaces {
			h.places[at] = p
		}
	}
	return p
}

// Learn counts a record toward the habits of its source.
func (f *Finder) Learn(r Record) {
	f.sight(r)
	best, h := f.best((*sighting).isCandidate), f.habits.of(r.Source)
	if best != nil && best.grade == sure {
		if !f.hasRival(best) { // with one, it says nothing
			h.addSure(best)
		}
		return
	}
	for i := range f.seen {
		if s := &f.seen[i]; s.isCandidate() {
			p := h.of(s)
			p.records++
			p.vouched, h.top = p.vouched || f.isVouched(s), max(h.top, p.records)
		}
	}
}

func (h *habits) addSure(s *sighting) {
	if h.sure++; s.group.Via == nil && !s.headed {
		return // no doubtful stamp has this place
	}
	if h.of(s).vouched = true; s.group.Form == field.Line && s.headed {
		h.sureText++
	}
}

// hasRival reports whether a sure stamp may be a quotation after all. A console
// line does not quote its message, and the source may keep its stamps further left.
func (f *Finder) hasRival(best *sighting) bool {
	return best.headed && best.field.Last && f.best(func(s *sighting) bool { return s.isCandidate() && s.grade == doubtful && !s.aside }) != nil
}

// isVouched reports whether something beside its place speaks for a doubtful stamp.
func (f *Finder) isVouched(s *sighting) bool {
	g := s.group
	switch {
	case s.field.Below: // its cause, or zap's JSON, shows that these are the record's fields
		return s.field.Last && (f.causeBeside(s) != nil || g.Text[s.field.Start] == '{')
	case s.aside:
		return false
	case g.Via == nil && g.Form == field.Object && !strings.Contains(s.path(), ".") && s.path() != "Hlc": // only its spelling is odd
		return true
	}
	return f.causeBeside(s) != nil || g.Form == field.Object && g.Traits().Time
}

// choose returns the sighting that is the record's own stamp, or nil.
func (f *Finder) choose(source []byte) *sighting {
	best := f.best((*sighting).isCandidate)
	if best == nil {
		return nil
	}
	if best.grade == sure && !f.hasRival(best) {
		f.habits.of(source).addSure(best)
		return best
	}
	if survey := f.Survey; survey != nil {
		f.Survey = nil
		if scout := survey(); scout != nil {
			f.habits = scout.habits
		}
	}
	return f.byHabit(f.habits.of(source), best)
}

// byHabit returns the doubtful stamp in the most usual of the places that count, or else best if that is sure.
func (f *Finder) byHabit(h *habits, best *sighting) (chosen *sighting) {
	most := -1
	if best.grade == sure {
		chosen, most = best, 2*h.sure
	}
	for i := range f.seen {
		s := &f.seen[i]
		if !s.isCandidate() || s.grade == sure || best.grade == sure && s.aside {
			continue
		}
		if p := h.of(s); p.records > most && (h.accepts(p, s) || f.isVouched(s)) {
			chosen, most = s, p.records
		}
	}
	return chosen
}

func (h *habits) accepts(p *habit, s *sighting) bool {
	if !p.decided {
		records, rivals := max(p.records, 1), h.sure
		if s.headed && s.group.Form >= field.Line && !s.aside {
			rivals = h.sureText // JSON and logfmt say nothing of another logger's layout
		}
		p.decided, p.accepted = true, records > 2*rivals && 2*records > h.top
	}
	return p.accepted || p.vouched
}
