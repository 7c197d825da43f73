package kafkamw

import (
	"context"
	"math"
	"strconv"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
)

const (
	// limitsTTL is how long a topic's limits, or a failure to learn them, are remembered.
	limitsTTL = 5 * time.Minute
	// askTimeout bounds the request, which outlives the call that caused it.
	askTimeout = 5 * time.Second

	// A write does not need the controller, which may be slow. So a call waits for limits
	// only until the first answer, for longestWait at most, and for no more than one part
	// in deadlineParts of the time that it has left.
	longestWait   = time.Second
	deadlineParts = 10
)

// limits are a topic's settings that can have a record refused or changed.
type limits struct {
	bytes         int64         // max.message.bytes, or zero if that is not known
	before, after time.Duration // how far a record's time may be from the broker's
	appendTime    bool          // the broker replaces each record's time
}

// defaultLimits has Kafka 4's bounds on time.
func defaultLimits() limits { return limits{before: math.MaxInt64, after: time.Hour} }

// topics remembers what one writer knows of its topics.
type topics struct {
	mu     sync.Mutex // guards the entries too
	byName map[string]*topicEntry
}

type topicEntry struct {
	limits    limits
	askedAt   time.Time
	answered  chan struct{} // closed when the first request has ended
	waitUntil time.Time     // the end of all waiting for that; zero once it has ended
	warned    [warnings]bool
}

// A warning is given once for each topic.
type warning int

const (
	joinedBatches warning = iota
	timesReplaced
	warnings
)

// firstWarning is for a topic that has been looked up.
func (t *topics) firstWarning(topic string, w warning) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	first := !t.byName[topic].warned[w]
	t.byName[topic].warned[w] = true
	return first
}

// A lookup finds limits for one call of WriteMessages.
type lookup struct {
	ctx       context.Context
	writer    *Writer
	waitUntil time.Time // for all of the call's topics; zero until it first waits
}

// known returns what is known of topic now, and asks in the background if that is stale.
func (l *lookup) known(topic string) topicEntry {
	t := &l.writer.topics
	t.mu.Lock()
	defer t.mu.Unlock()
	entry := t.byName[topic]
	if entry == nil {
		entry = &topicEntry{limits: defaultLimits(), answered: make(chan struct{}), waitUntil: time.Now().Add(longestWait)}
		t.byName[topic] = entry
	}
	if time.Since(entry.askedAt) > limitsTTL {
		entry.askedAt = time.Now()
		go t.ask(context.WithoutCancel(l.ctx), l.writer.Writer, topic, entry)
	}
	return *entry
}

// awaited is known, after a short wait if topic is new.
func (l *lookup) awaited(topic string) limits {
	entry := l.known(topic)
	if entry.waitUntil.IsZero() {
		return entry.limits
	}
	if l.waitUntil.IsZero() {
		wait := longestWait
		if deadline, ok := l.ctx.Deadline(); ok {
			wait = min(wait, time.Until(deadline)/deadlineParts)
		}
		l.waitUntil = time.Now().Add(wait)
	}
	select {
	case <-entry.answered:
	case <-l.ctx.Done():
	case <-time.After(min(time.Until(l.waitUntil), time.Until(entry.waitUntil))):
	}
	return l.known(topic).limits
}

func (t *topics) ask(ctx context.Context, w *kafka.Writer, topic string, entry *topicEntry) {
	settings := describe(ctx, w, topic)
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(settings) > 0 {
		entry.limits = parseLimits(settings)
	}
	if !entry.waitUntil.IsZero() {
		entry.waitUntil = time.Time{}
		close(entry.answered)
	}
}

const (
	maxBytesSetting   = "max.message.bytes"
	timeTypeSetting   = "message.timestamp.type"
	beforeSetting     = "message.timestamp.before.max.ms"
	afterSetting      = "message.timestamp.after.max.ms"
	differenceSetting = "message.timestamp.difference.max.ms" // both ways, before Kafka 4
)

// describe returns the settings of topic by name, or none if the cluster does not say.
func describe(ctx context.Context, w *kafka.Writer, topic string) map[string]string {
	// A transport of another kind, such as a mock, may expect only a writer's requests.
	if _, usual := w.Transport.(*kafka.Transport); !usual && w.Transport != nil {
		return nil
	}
	if w.WriteMessages(ctx) != nil { // it is closed, and nothing would close a new connection
		return nil
	}
	client := kafka.Client{Addr: w.Addr, Transport: w.Transport, Timeout: askTimeout}
	res, err := client.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{Resources: []kafka.DescribeConfigRequestResource{{
		ResourceType: kafka.ResourceTypeTopic, ResourceName: topic,
		ConfigNames: []string{maxBytesSetting, timeTypeSetting, beforeSetting, afterSetting, differenceSetting},
	}}})
	if err != nil || len(res.Resources) == 0 {
		return nil
	}
	settings := map[string]string{}
	for _, entry := range res.Resources[0].ConfigEntries {
		settings[entry.ConfigName] = entry.ConfigValue
	}
	return settings
}

func parseLimits(settings map[string]string) limits {
	span := func(name string, otherwise time.Duration) time.Duration {
		ms, err := strconv.ParseInt(settings[name], 10, 64)
		if err != nil {
			return otherwise
		}
		return time.Duration(min(ms, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	}
	l, either := defaultLimits(), span(differenceSetting, math.MaxInt64)
	l.before, l.after = min(span(beforeSetting, l.before), either), min(span(afterSetting, l.after), either)
	l.bytes, _ = strconv.ParseInt(settings[maxBytesSetting], 10, 64)
	l.appendTime = settings[timeTypeSetting] == "LogAppendTime"
	return l
}
