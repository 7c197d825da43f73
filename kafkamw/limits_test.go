package kafkamw

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport/synctest"
)

func TestACallWaitsLittleForLimitsThatDoNotCome(t *testing.T) {
	for timeout, want := range map[time.Duration]time.Duration{500 * time.Millisecond: 50 * time.Millisecond, time.Hour: time.Second} {
		synctest.Test(t, func(t *testing.T) {
			w, start := WrapWriter(new(kafka.Writer), hlc.New()), time.Now()
			for i := range 20 { // each has been asked for
				w.topics.byName[fmt.Sprint(i)] = &topicEntry{askedAt: start, answered: make(chan struct{}), waitUntil: start.Add(longestWait)}
			}
			call := func() time.Duration {
				ctx, cancel := context.WithTimeout(context.Background(), timeout)
				defer cancel()
				find, start := lookup{ctx: ctx, writer: w}, time.Now()
				for topic := range w.topics.byName {
					find.awaited(topic)
				}
				return time.Since(start)
			}
			first := call()
			time.Sleep(longestWait)
			if later := call(); first != want || later != 0 {
				t.Errorf("with %v left, the first call waited %v and a later one %v", timeout, first, later)
			}
		})
	}
}

func TestAnOlderBrokersOneLimitOnTimesHoldsBothWays(t *testing.T) {
	got := parseLimits(map[string]string{differenceSetting: "60000", afterSetting: "9223372036854775807", maxBytesSetting: "1000"})
	if want := (limits{bytes: 1000, before: time.Minute, after: time.Minute}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
