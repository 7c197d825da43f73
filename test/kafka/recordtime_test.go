package kafka_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

// miswirings returns an option that collects the text of each such event.
func miswirings() (hlc.Option, func() []string) {
	var mu sync.Mutex
	var texts []string
	return hlc.WithObserver(func(e hlc.Event) {
			mu.Lock()
			defer mu.Unlock()
			if e.Kind == hlc.Miswired {
				texts = append(texts, e.Err.Error())
			}
		}), func() []string {
			mu.Lock()
			defer mu.Unlock()
			return texts
		}
}

func stampedAt(at time.Time) kafka.Message {
	return kafka.Message{Headers: []kafka.Header{header("hlc", hlc.NewTimestamp(at.UnixNano(), 7).String())}}
}

func TestARecordsTimeIsItsStampsUnlessTheCallerSetOne(t *testing.T) {
	r := newRig(t)
	topic, start := r.topic(1), time.Now().Truncate(time.Millisecond)
	observer, reports := miswirings()
	clock, old, own := newClock(10*time.Minute, observer), start.Add(-3*time.Hour), start.Add(-time.Minute)
	folded := header("HLC", `"`+hlc.NewTimestamp(old.UnixNano(), 7).String()+"~a.5,"+hlc.NewTimestamp(old.UnixNano()-1e9, 7).String()+`"`)
	msgs := []kafka.Message{{}, stampedAt(old.Add(999 * time.Microsecond)), {Headers: []kafka.Header{folded}}, {Time: own}, stampedAt(time.Unix(60, 0))}
	r.must(kafkamw.WrapWriter(r.writer(topic), clock, kafkamw.WithRecordTime(), kafkamw.WithStampsKept()).WriteMessages(r.ctx, msgs...))
	r.must(kafkamw.WrapWriter(r.writer(topic), clock).WriteMessages(r.ctx, kafka.Message{}))

	stored := r.stored(topic, 6)
	for i, want := range []time.Time{r.stampOf(stored[0]).Time().Truncate(time.Millisecond), old, old, own} {
		if !stored[i].Time.Equal(want) {
			t.Errorf("record %d has the time %v, want %v", i, stored[i].Time, want)
		}
	}
	for _, msg := range stored[4:] { // from 1970, and without the option
		if msg.Time.Before(start) || msg.Time.After(time.Now()) {
			t.Errorf("record %d has the time %v, want the wall clock's", msg.Offset, msg.Time)
		}
	}
	if !msgs[0].Time.IsZero() || len(reports()) > 0 {
		t.Errorf("the caller's record got the time %v, and the reports are %q", msgs[0].Time, reports())
	}

	if msg := kafkamw.Inject(r.ctx, kafka.Message{}, clock, kafkamw.WithRecordTime()); !msg.Time.Equal(r.stampOf(msg).Time()) {
		t.Errorf("Inject gave %v the time %v", r.stampOf(msg), msg.Time)
	}
	if msg := kafkamw.Inject(r.ctx, kafka.Message{}, newClock(2*time.Hour), kafkamw.WithRecordTime()); time.Until(msg.Time) > time.Hour {
		t.Errorf("Inject gave the time %v", msg.Time)
	}
}

// Without acks, the writer would never hear of a refusal.
func TestARecordsTimeStaysWithinTheBrokersLimits(t *testing.T) {
	const after, before = "message.timestamp.after.max.ms", "message.timestamp.before.max.ms"
	for name, c := range map[string]struct {
		setting, value string
		stamp, want    time.Duration
	}{
		"the default":     {after, "3600000", 3 * time.Hour, 54 * time.Minute},
		"a narrow future": {after, "600000", 14 * time.Minute, 9 * time.Minute},
		"a narrow past":   {before, "600000", -time.Hour, -9 * time.Minute},
		"no limit at all": {after, "9223372036854775807", 3 * time.Hour, 3 * time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic := r.topic(1, kafka.ConfigEntry{ConfigName: c.setting, ConfigValue: c.value})
			observer, reports := miswirings()
			bare := r.writer(topic)
			bare.RequiredAcks = kafka.RequireNone
			w, start := kafkamw.WrapWriter(bare, newClock(c.stamp, observer), kafkamw.WithRecordTime()), time.Now().Truncate(time.Millisecond)
			r.must(w.WriteMessages(r.ctx, numbered(2, 1)...))
			for _, msg := range r.stored(topic, 2) {
				if sent := msg.Time.Add(-c.want); sent.Before(start) || sent.After(time.Now()) || r.stampOf(msg).IsZero() {
					t.Errorf("the record is %v from the start, want %v", msg.Time.Sub(start), c.want)
				}
			}
			if got := reports(); (c.stamp == c.want) != (len(got) == 0) || len(got) > 0 && !strings.Contains(got[0], c.setting) {
				t.Errorf("the reports are %q", got)
			}
		})
	}
}

// opaque is a transport through which the writer asks for no limits.
type opaque struct{ kafka.RoundTripper }

func TestRecordsWhoseTimesAreRefusedGoAgainWithout(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1, kafka.ConfigEntry{ConfigName: "message.timestamp.after.max.ms", ConfigValue: "60000"})
	if r.fake != nil { // which does not check times
		r.fake.ControlKey(kmsg.Produce.Int16(), func(req kmsg.Request) (kmsg.Response, error, bool) {
			res := req.ResponseKind().(*kmsg.ProduceResponse)
			res.Topics = []kmsg.ProduceResponseTopic{{Topic: topic, Partitions: []kmsg.ProduceResponseTopicPartition{{ErrorCode: int16(kafka.InvalidTimestamp)}}}}
			return res, nil, true
		})
	}
	observer, reports := miswirings()
	bare := r.writer(topic)
	bare.Transport = opaque{r.transport}
	r.must(kafkamw.WrapWriter(bare, newClock(10*time.Minute, observer), kafkamw.WithRecordTime()).WriteMessages(r.ctx, numbered(3, 1)...))
	for i, msg := range r.stored(topic, 3) {
		if r.number(msg) != i || msg.Time.After(time.Now()) || r.stampOf(msg).IsZero() {
			t.Errorf("record %d is %+v", i, msg)
		}
	}
	if len(reports()) != 1 {
		t.Errorf("the reports are %q", reports())
	}
}

func TestATopicWithLogAppendTimeIsReportedOnce(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1, kafka.ConfigEntry{ConfigName: "message.timestamp.type", ConfigValue: "LogAppendTime"})
	observer, reports := miswirings()
	w := kafkamw.WrapWriter(r.writer(topic), newClock(0, observer), kafkamw.WithRecordTime())
	r.eventually("the topic is reported", func() bool {
		r.must(w.WriteMessages(r.ctx, kafka.Message{}))
		return len(reports()) > 0
	})
	r.must(w.WriteMessages(r.ctx, numbered(3, 1)...))
	if got := reports(); len(got) != 1 || !strings.Contains(got[0], "CreateTime") {
		t.Errorf("the reports are %q", got)
	}
}
