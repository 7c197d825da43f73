package chain

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

func TestChainLargerThanItsMemory(t *testing.T) {
	// Two trees of causes, on the odd and the even numbers, in no order.
	const records = 600
	random := rand.New(rand.NewPCG(1, 2))
	at := func(n int) hlc.Timestamp { return hlc.NewTimestamp(int64(n+1), 1) }
	var text strings.Builder
	order := random.Perm(records)
	for _, n := range order {
		fmt.Fprintf(&text, "hlc=%s hlc_cause=%s\n", at(n), at(2*random.IntN(max(n/2, 1))+n%2))
	}
	finder := NewFinder(at(records-1), "", 20*keyCost)
	defer finder.Close()
	if _, err := logs.NewReader(logs.Options{}).Read(strings.NewReader(text.String()), func(e *logs.Entry) error { return finder.Add(0, e, nil) }); err != nil {
		t.Fatal(err)
	}
	found, err := finder.Find(func([]byte) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	for i, n := range order {
		if finder.members.Has(uint64(i+1)) != (n%2 == 1) {
			t.Fatalf("record %d is wrongly in or out of a chain of %d", n, found.Len)
		}
	}
}
