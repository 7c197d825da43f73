package main

import (
	"strings"
	"testing"
)

func TestOrdersArePlacedBeforeTheyArePaidOnlyWithStampsKept(t *testing.T) {
	for restamp, want := range map[bool]string{
		false: "1 placed, 1 paid, 2 placed, 2 paid, 3 placed, 3 paid",
		true:  "1 paid, 2 paid, 3 paid, 1 placed, 2 placed, 3 placed",
	} {
		events, err := run(t.Context(), restamp)
		if err != nil {
			t.Fatal(err)
		}
		var texts []string
		for _, event := range events {
			if event.Timestamp.IsZero() {
				t.Errorf("the signature of %q was refused", event.Value)
			}
			texts = append(texts, strings.TrimPrefix(string(event.Value), "order "))
		}
		if got := strings.Join(texts, ", "); got != want {
			t.Errorf("with restamp %t the events are %q, want %q", restamp, got, want)
		}
	}
}
