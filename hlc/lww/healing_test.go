package lww_test

import (
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/hlc/lww"
)

func TestShortLivedProcessesShedTheLeadOfAStoredEntry(t *testing.T) {
	const lead, lifetime = 10 * time.Minute, 2 * time.Minute
	source := hlctest.NewManual(start)
	stored := lww.NewRegister[int](clockAt(1, lead)).Set(0)
	for i := range int(4 * lead / lifetime) {
		register := lww.NewRegister[int](clockOn(hlc.NodeID(2+i), source))
		if err := register.Merge(stored); err != nil {
			t.Fatal(err)
		}
		source.Advance(lifetime)
		stored = register.Set(i)
	}
	if wall, _ := source.Read(); !stored.Timestamp.Time().Equal(wall) {
		t.Errorf("the last write is %v ahead", stored.Timestamp.Time().Sub(wall))
	}
}
