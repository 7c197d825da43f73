package fleet

import (
	"slices"
	"sort"
	"time"
)

type event struct {
	at time.Duration
	do func()
}

// after keeps the agenda sorted, with the next event last.
func (f *fleet) after(d time.Duration, do func()) {
	i := sort.Search(len(f.agenda), func(i int) bool { return f.agenda[i].at <= f.now+d })
	f.agenda = slices.Insert(f.agenda, i, event{f.now + d, do})
}

// every calls do at random intervals of half to all of period, until the real time end.
func (f *fleet) every(period, end time.Duration, do func()) {
	var again func()
	again = func() {
		if f.now < end {
			do()
			f.after(f.between(period/2, period), again)
		}
	}
	f.after(f.between(0, period), again)
}

func (f *fleet) run(d time.Duration) {
	end := f.now + d
	for last := len(f.agenda) - 1; last >= 0 && f.agenda[last].at <= end; last = len(f.agenda) - 1 {
		next := f.agenda[last]
		f.now, f.agenda = next.at, f.agenda[:last]
		next.do()
	}
	f.now = end
}
