package main

import (
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/examples/internal/demo"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

// A timing says where records get their times.
type timing string

const (
	wallTimes  timing = "wall"
	stampTimes timing = "stamp"
)

// A bank has a topic of debits and one of credits, each with one partition.
type bank struct {
	*kafkad.Broker
	times timing
}

func openBank(times timing) bank {
	return bank{demo.Must(kafkad.Start(kfake.SeedTopics(1, "debits", "credits"))), times}
}

func (b bank) reader(topic string, clock *hlc.Clock) *kafkamw.Reader {
	config := kafka.ReaderConfig{Brokers: []string{b.Addr()}, Topic: topic, MaxWait: 50 * time.Millisecond}
	return kafkamw.WrapReader(kafka.NewReader(config), clock)
}

// A service writes to one topic, from a machine with a wrong clock.
type service struct {
	bank
	offset time.Duration
	clock  *hlc.Clock
	writer *kafkamw.Writer
}

func (b bank) service(topic string, offset time.Duration) service {
	clock := demo.Clock(offset)
	w := &kafka.Writer{Addr: kafka.TCP(b.Addr()), Topic: topic, RequiredAcks: kafka.RequireAll, BatchSize: 1}
	writer := kafkamw.WrapWriter(w, clock, kafkamw.WithRecordTime())
	return service{b, offset, clock, writer}
}

func (s service) write(ctx context.Context, transfer []byte) error {
	msg := kafka.Message{Value: transfer}
	if s.times == wallTimes {
		msg.Time = time.Now().Add(s.offset) // what kafka-go would send from that machine; the option leaves it alone
	}
	return s.writer.WriteMessages(ctx, msg)
}

// trade makes the transfers, and returns all that the topics then hold.
func (b bank) trade(ctx context.Context) (debits, credits []kafka.Message, err error) {
	payer, payee := b.service("debits", 2*time.Second), b.service("credits", -2*time.Second)
	defer payer.writer.Close()
	defer payee.writer.Close()
	incoming := b.reader("debits", payee.clock)
	defer incoming.Close()
	for n := range transfers {
		if err := payer.write(ctx, fmt.Append(nil, n)); err != nil {
			return nil, nil, err
		}
		debit, err := incoming.FetchMessage(ctx)
		if err != nil {
			return nil, nil, err
		}
		if err := payee.write(ctx, debit.Value); err != nil {
			return nil, nil, err
		}
		time.Sleep(5 * time.Millisecond) // so that the cuts fall in different milliseconds
	}
	longAgo := time.Now().Add(-time.Hour)
	if debits, err = b.replay(ctx, "debits", longAgo); err == nil {
		credits, err = b.replay(ctx, "credits", longAgo)
	}
	return debits, credits, err
}

// replay returns the records of a topic that a snapshot at cut leaves out.
func (b bank) replay(ctx context.Context, topic string, cut time.Time) (rest []kafka.Message, err error) {
	r := b.reader(topic, demo.Clock(0))
	defer r.Close()
	if err := r.SetOffsetAt(ctx, cut); err != nil || r.Offset() == kafka.LastOffset {
		return nil, err
	}
	for r.Offset() < transfers {
		msg, err := r.FetchMessage(ctx)
		if err != nil {
			return nil, err
		}
		if msg.Time.After(cut) { // an earlier time may follow a later one
			rest = append(rest, msg)
		}
	}
	return rest, nil
}
