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

func TestARecordsTimeStaysWithinKafkasDefaultLimit(t *testing.T) {
	r := newRig(t)
	topic, start := r.topic(1), time.Now().Truncate(time.Millisecond)
	observer, reports := miswirings()
	r.must(kafkamw.WrapWriter(r.writer(topic), newClock(3*time.Hour, observer), kafkamw.WithRecordTime()).WriteMessages(r.ctx, kafka.Message{}))
	if sent := r.stored(topic, 1)[0].Time.Add(-54 * time.Minute); sent.Before(start) || sent.After(time.Now()) {
		t.Errorf("the record is %v past 54 minutes ahead", sent.Sub(start))
	}
	if got := reports(); len(got) != 1 || !strings.Contains(got[0], "message.timestamp.after.max.ms") {
		t.Errorf("the reports are %q", got)
	}
}

func produced(req kmsg.Request, topic string, answer kmsg.ProduceResponseTopicPartition) kmsg.Response {
	res := req.ResponseKind().(*kmsg.ProduceResponse)
	res.Topics = []kmsg.ProduceResponseTopic{{Topic: topic, Partitions: []kmsg.ProduceResponseTopicPartition{answer}}}
	return res
}

func TestRecordsWhoseTimesAreRefusedGoAgainWithout(t *testing.T) {
	r := newRig(t)
	topic := r.topic(1, kafka.ConfigEntry{ConfigName: "message.timestamp.after.max.ms", ConfigValue: "60000"})
	if r.fake != nil { // which does not check times
		r.fake.ControlKey(kmsg.Produce.Int16(), func(req kmsg.Request) (kmsg.Response, error, bool) {
			return produced(req, topic, kmsg.ProduceResponseTopicPartition{ErrorCode: int16(kafka.InvalidTimestamp)}), nil, true
		})
	}
	observer, reports := miswirings()
	bare := r.writer(topic)
	bare.Async = true
	r.must(kafkamw.WrapWriter(bare, newClock(10*time.Minute, observer), kafkamw.WithRecordTime()).WriteMessages(r.ctx, numbered(3, 1)...))
	r.must(bare.Close())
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
	if r.fake != nil { // which ignores that setting
		r.fake.ControlKey(kmsg.Produce.Int16(), func(req kmsg.Request) (kmsg.Response, error, bool) {
			r.fake.KeepControl()
			return produced(req, topic, kmsg.ProduceResponseTopicPartition{LogAppendTime: time.Now().UnixMilli()}), nil, true
		})
	}
	observer, reports := miswirings()
	w := kafkamw.WrapWriter(r.writer(topic), newClock(0, observer), kafkamw.WithRecordTime())
	r.must(w.WriteMessages(r.ctx, kafka.Message{}))
	r.must(w.WriteMessages(r.ctx, numbered(3, 1)...))
	if got := reports(); len(got) != 1 || !strings.Contains(got[0], "CreateTime") {
		t.Errorf("the reports are %q", got)
	}
}
