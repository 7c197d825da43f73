package main

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
)

func TestTheGateEndsStaleReads(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil || !regexp.MustCompile(`\nstale reads: without=[1-9]\d* with=0\n$`).MatchString(out.String()) {
		t.Errorf("%v\n%s", err, &out)
	}
}

func TestReadsThroughAGateWithoutStagesAreCountedStale(t *testing.T) {
	stale, err := measure(t.Context(), func(ctx context.Context, writer *hlc.Clock, v *view) *path {
		p := startOutbox(ctx, writer, v)
		p.gate = catchup.New()
		return p
	})
	if err != nil || stale.with == 0 {
		t.Errorf("%+v, %v", stale, err)
	}
}
