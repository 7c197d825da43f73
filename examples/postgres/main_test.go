package main

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/hence/hence/examples/embedded/postgresd"
)

func TestOnlyHenceLosesNoWriteAndReadsNothingStale(t *testing.T) {
	err := withDatabase(t.Context(), func(ctx context.Context, db database) error {
		if lost, stale, err := trade(ctx, db, false); err != nil || lost != people || stale < people {
			t.Errorf("without hence: %d lost writes, %d stale reads, %v", lost, stale, err)
		}
		if lost, stale, err := trade(ctx, db, true); err != nil || lost+stale > 0 {
			t.Errorf("with hence: %d lost writes, %d stale reads, %v", lost, stale, err)
		}
		rails, router, err := compareRules(ctx, db, 3*time.Second)
		if err == nil && (rails.stale.Load() == 0 || router.stale.Load() > 0 || router.fromPrimary.Load() == people*readsEach) {
			t.Errorf("Rails: %v; router: %v", rails, router)
		}
		return err
	})
	if errors.Is(err, postgresd.ErrNotInstalled) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
}
