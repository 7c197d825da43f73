package kafkamw_test

import (
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

func TestNilArgumentsPanicAtOnce(t *testing.T) {
	for want, f := range map[string]func(){
		"nil client":            func() { kafkamw.GroupStage(nil, "view", "orders") },
		"GroupID":               func() { kafkamw.GroupStage(&kafka.Client{}, "", "orders") },
		"each topic":            func() { kafkamw.GroupStage(&kafka.Client{}, "view") },
		"nil writer":            func() { kafkamw.WrapWriter(nil, hlc.New()) },
		"nil reader":            func() { kafkamw.WrapReader(nil, hlc.New()) },
		"nil propagator":        func() { kafkamw.WithPropagator(nil) },
		"nil handler":           func() { _ = kafkamw.WrapReader(&kafka.Reader{}, hlc.New()).Consume(t.Context(), nil) },
		"OrderedReader.Consume": func() { _ = new(kafkamw.OrderedReader).Consume(t.Context(), nil) },
		"WrapWriter":            func() { kafkamw.WrapWriter(&kafka.Writer{}, nil) },
		"WrapReader":            func() { kafkamw.WrapReader(&kafka.Reader{}, nil) },
		"Inject":                func() { kafkamw.Inject(t.Context(), kafka.Message{}, nil) },
		"Extract":               func() { kafkamw.Extract(t.Context(), kafka.Message{}, nil) },
		"NewOrderedReader":      func() { _, _ = kafkamw.NewOrderedReader(kafkamw.OrderedConfig{}, nil) },
	} {
		t.Run(want, func(t *testing.T) {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) {
					t.Errorf("the panic is %q", got)
				}
			}()
			f()
		})
	}
}

func TestASenselessOrderedConfigIsAnError(t *testing.T) {
	type config = kafkamw.OrderedConfig
	for want, spoil := range map[string]func(*config){
		"Wait":              func(c *config) { c.Wait = 0 },
		"Capacity":          func(c *config) { c.Capacity = -1 },
		"MaxBytes":          func(c *config) { c.MaxBytes = -1 },
		"QueueCapacity":     func(c *config) { c.Reader.QueueCapacity = -1 },
		"Partition":         func(c *config) { c.Reader.Partition = 1 },
		"Topic":             func(c *config) { c.Reader.Topic = "" },
		"StartOffset":       func(c *config) { c.Reader.StartOffset = 7 },
		"ReadBackoffMax":    func(c *config) { c.Reader.ReadBackoffMin = time.Minute },
		"broker":            func(c *config) { c.Reader.Brokers = nil },
		"HeartbeatInterval": func(c *config) { c.Reader.GroupID, c.Reader.HeartbeatInterval = "g", -1 },
	} {
		c := config{Reader: kafka.ReaderConfig{Brokers: []string{"127.0.0.1:0"}, Topic: "orders"}, Wait: time.Second}
		spoil(&c)
		r, err := kafkamw.NewOrderedReader(c, hlc.New())
		if err == nil {
			r.Close()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that names %s", err, want)
		}
	}
}
