package main

import (
	"context"
	"testing"
	"time"
)

func TestOnlyStampTimesCutConsistentlyAndAReplayBringsTheRest(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	for _, times := range []timing{wallTimes, stampTimes} {
		b := openBank(times)
		defer b.Close()
		debits, credits, err := b.trade(ctx)
		if err != nil || len(debits) != transfers || len(credits) != transfers {
			t.Fatalf("%d debits and %d credits: %v", len(debits), len(credits), err)
		}
		if impossible := impossibleCuts(debits, credits); (impossible == 0) != (times == stampTimes) {
			t.Errorf("with %s times, %d cuts are impossible", times, impossible)
		}
		for _, cut := range []time.Time{credits[transfers/2].Time, credits[transfers-1].Time.Add(time.Second)} {
			rest, err := b.replay(ctx, "credits", cut)
			seen := upTo(credits, cut)
			if err != nil || len(seen)+len(rest) != transfers || len(rest) > 0 && seen[string(rest[0].Value)] {
				t.Errorf("the snapshot has %d credits, and the replay %d: %v", len(seen), len(rest), err)
			}
		}
	}
}
