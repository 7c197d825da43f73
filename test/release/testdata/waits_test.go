package mixed_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	old "released/hlc"
	oldcatchup "released/hlc/catchup"
	oldhttp "released/httpmw"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/httpmw"
)

func TestEachSideHonoursTheOthersCookie(t *testing.T) {
	passes := 0
	stage := func(context.Context) error { passes++; return nil }
	ours := httpmw.RememberWrites(hlc.New())(httpmw.CatchUp(catchup.New(stage), time.Minute, nil)(http.NotFoundHandler()))
	// The release's bounded gate would take a cookie that it cannot read for a new one.
	bounded := oldcatchup.NewBounded(old.New(), 0, stage)
	theirs := oldhttp.RememberWrites(old.New())(oldhttp.CatchUp(bounded, time.Minute, nil)(http.NotFoundHandler()))
	for _, c := range []struct {
		writer, reader http.Handler
		passes         int
	}{{ours, theirs, 1}, {theirs, ours, 2}} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
		c.writer.ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/", nil))
		for _, cookie := range w.Result().Cookies() {
			r.AddCookie(cookie)
		}
		time.Sleep(time.Millisecond)
		passes = 0
		for range 2 {
			c.reader.ServeHTTP(httptest.NewRecorder(), r)
		}
		if passes != c.passes {
			t.Errorf("%v: %d passes, want %d", r.Cookies(), passes, c.passes)
		}
	}
}

func TestARemoteStageWorksBothWays(t *testing.T) {
	passed := make(chan bool, 2)
	stage := func(context.Context) error { time.Sleep(600 * time.Millisecond); passed <- true; return nil }
	ours, theirs := httptest.NewServer(httpmw.OfferStage(stage)), httptest.NewServer(oldhttp.OfferStage(stage))
	defer ours.Close()
	defer theirs.Close()
	must(0, oldhttp.RemoteStage(nil, ours.URL)(t.Context()))
	<-passed
	must(0, httpmw.RemoteStage(nil, theirs.URL)(t.Context()))
	<-passed
}
