package main

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/examples/embedded/kafkad"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
	"github.com/hence/hence/kafkamw"
)

// A timing says where records get their times.
type timing string

const (
	wallTimes  timing = "wall"
	stampTimes timing = "stamp"
)

// quiet keeps the clocks from logging the skew that they learn.
var quiet = hlc.WithLogger(slog.New(slog.DiscardHandler))

// A bank has a topic of debits and one of credits, each with one partition.
type bank struct {
	addr  string
	times timing
}

func (b bank) topic(name string) string { return name + "-" + string(b.times) }

func (b bank) reader(name string, clock *hlc.Clock) *kafkamw.Reader {
	config := kafka.ReaderConfig{Brokers: []string{b.addr}, Topic: b.topic(name), MaxWait: 50 * time.Millisecond}
	return kafkamw.WrapReader(kafka.NewReader(config), clock)
}

// A service writes to one topic, from a machine with a wrong clock.
type service struct {
	bank
	wall   hlc.Source
	clock  *hlc.Clock
	writer *kafkamw.Writer
}

func (b bank) service(name string, offset time.Duration, transport *kafka.Transport) service {
	wall := hlctest.NewOffset(offset)
	clock := hlc.New(hlc.WithSource(wall), quiet)
	w := &kafka.Writer{Addr: kafka.TCP(b.addr), Transport: transport, Topic: b.topic(name), RequiredAcks: kafka.RequireAll, BatchSize: 1}
	writer := kafkamw.WrapWriter(w, clock, kafkamw.WithRecordTime())
	return service{b, wall, clock, writer}
}

func (s service) write(ctx context.Context, transfer []byte) error {
	msg := kafka.Message{Value: transfer}
	if s.times == wallTimes {
		msg.Time, _ = s.wall.Read() // what kafka-go would send from that machine; the option leaves it alone
	}
	return s.writer.WriteMessages(ctx, msg)
}

// trade makes the transfers, and returns all that the topics then hold.
func (b bank) trade(ctx context.Context) (debits, credits []kafka.Message, err error) {
	for _, name := range []string{"debits", "credits"} {
		if err := kafkad.CreateTopic(ctx, b.addr, b.topic(name), 1); err != nil {
			return nil, nil, err
		}
	}
	transport := new(kafka.Transport)
	defer transport.CloseIdleConnections()
	payer, payee := b.service("debits", 2*time.Second, transport), b.service("credits", -2*time.Second, transport)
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
func (b bank) replay(ctx context.Context, name string, cut time.Time) (rest []kafka.Message, err error) {
	r := b.reader(name, hlc.New(quiet))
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
