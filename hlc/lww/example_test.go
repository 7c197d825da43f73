package lww_test

import (
	"encoding/json"
	"fmt"
	"log"
	"log/slog"
	"maps"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/hlc/lww"
)

func ExampleRegister() {
	fastClock := hlc.New(hlc.WithSource(hlctest.NewOffset(2 * time.Second)))
	rightClock := hlc.New(hlc.WithLogger(slog.New(slog.DiscardHandler)))

	fast, right := lww.NewRegister[string](fastClock), lww.NewRegister[string](rightClock)

	if err := right.Merge(fast.Set("draft")); err != nil {
		log.Fatal(err)
	}
	// By the wall clocks, this write is two seconds older than the draft.
	if err := fast.Merge(right.Set("final")); err != nil {
		log.Fatal(err)
	}
	fmt.Println(fast.Get()) // final true
	// Output: final true
}

func ExampleMap() {
	here, there := lww.NewMap[string, int](hlc.New()), lww.NewMap[string, int](hlc.New())

	here.Set("tea", 2)
	here.Set("milk", 1)
	state, err := json.Marshal(here)
	if err != nil {
		log.Fatal(err)
	}
	if err := json.Unmarshal(state, there); err != nil { // merges the whole state
		log.Fatal(err)
	}

	change := map[string]lww.Entry[int]{"milk": there.Delete("milk")}
	if err := here.Merge(change); err != nil { // merges one change
		log.Fatal(err)
	}
	fmt.Println(maps.Collect(here.All()))
	// Output: map[tea:2]
}

func ExampleMap_Apply() {
	view, database := lww.NewMap[string, string](hlc.New()), hlc.New()
	renamed, deleted := database.Now().String(), database.Now().String()

	for _, event := range []struct {
		ID, Name, Version string
		Deleted           bool
	}{
		{ID: "1", Name: "torch"}, // from before rows had versions
		{ID: "1", Name: "lamp"},
		{ID: "2", Deleted: true, Version: deleted},
		{ID: "2", Name: "desk", Version: renamed}, // late
	} {
		version, _ := hlc.Parse(event.Version) // zero if the event has none
		view.Apply(event.ID, lww.Entry[string]{Value: event.Name, Timestamp: version, Deleted: event.Deleted})
	}
	fmt.Println(maps.Collect(view.All()))
	// Output: map[1:lamp]
}
