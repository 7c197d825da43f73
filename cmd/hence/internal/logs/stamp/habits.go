package stamp

import (
	"cmp"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/logs/field"
	"github.com/hence/hence/cmd/hence/internal/logs/record"
)

// Habits settle what one record cannot. A logger writes its stamp in the same
// place in every record, while a quoted one turns up here and there. So a
// doubtful place counts if the source keeps its stamps there and hardly anywhere
// else, or if some record has vouched for it.
type habits struct {
	sure    int             // records that left no doubt
	top     int             // the most records of any one place
	records map[string]int  // by place
	counts  map[string]bool // once a place does, it stays so, and one kind of record is read in one way
}

// Bounds on the memory that a log with endless names can take.
const maxPlaces, maxSources = 256, 1 << 10

func (f *Finder) habitsOf(source []byte) *habits {
	h := f.habits[string(source)]
	if h == nil {
		if f.habits == nil || len(f.habits) == maxSources {
			f.habits = map[string]*habits{}
		}
		h = &habits{records: map[string]int{}, counts: map[string]bool{}}
		f.habits[string(source)] = h
	}
	return h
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

// place says where a stamp stands. It is the same in all records of one logger.
func (s *sighting) place() string {
	if s.field.Last && !s.field.Colon {
		return s.path() + " at the end"
	}
	return s.path()
}

func (h *habits) vouch(s *sighting) {
	if len(h.counts) < maxPlaces {
		h.counts[s.place()] = true
	}
}

// Learn counts a record toward the habits of its source.
func (f *Finder) Learn(r *record.Record) {
	f.sight(r)
	h := f.habitsOf(r.Source)
	for i := 0; i < len(f.seen) && (i > 0 || f.takeSure(h) == nil); i++ {
		if s := &f.seen[i]; s.isCandidate() {
			h.records[s.place()]++
			if h.top = max(h.top, h.records[s.place()]); f.isVouched(s) {
				h.vouch(s)
			}
		}
	}
}

// takeSure returns the record's own stamp if that leaves no doubt, and counts it.
func (f *Finder) takeSure(h *habits) *sighting {
	s := f.best(func(s *sighting) bool { return s.isCandidate() && s.grade == sure })
	// Where a logger keeps its stamp before the message, one that ends the line is the message's.
	isUsual := func(other *sighting) bool {
		return other.isCandidate() && other.grade == doubtful && other.headed && !other.aside && h.records[other.place()] > h.sure
	}
	if s == nil || s.group.Form == field.Line && f.best(isUsual) != nil {
		return nil
	}
	if s.group.Via != nil {
		h.vouch(s)
	}
	if !s.field.Below { // that rests on a guess about which lines belong together
		h.sure++
	}
	return s
}

// isVouched reports whether something beside its place speaks for a doubtful
// stamp: the head of its line, its cause, a time, or that only its spelling is odd.
func (f *Finder) isVouched(s *sighting) bool {
	g := s.group
	isOutermost := g.Via == nil && g.Form == field.Object && !strings.Contains(s.path(), ".") && s.path() != "Hlc"
	return !s.aside && (s.headed && g.Form >= field.Line || isOutermost || f.causeBeside(s) != nil || g.Form == field.Object && g.Traits().Time)
}

// choose returns the sighting that is the record's own stamp, or nil.
func (f *Finder) choose(source []byte) (chosen *sighting) {
	if survey := f.Survey; survey != nil && f.best(func(s *sighting) bool { return s.isCandidate() && s.grade == doubtful }) != nil {
		f.Survey, f.habits = nil, cmp.Or(survey(), f).habits
	}
	h, most := f.habitsOf(source), -1
	if s := f.takeSure(h); s != nil {
		return s
	}
	for i := range f.seen {
		if s := &f.seen[i]; s.isCandidate() {
			place := s.place()
			n := max(h.records[place], 1)
			if n > most && (h.counts[place] || n > 2*h.sure && 2*n > h.top || f.isVouched(s)) {
				chosen, most = s, n
				h.vouch(s)
			}
		}
	}
	return chosen
}
