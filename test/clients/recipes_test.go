package clients_test

import (
	"context"
	"time"

	"github.com/IBM/sarama"
	"github.com/ThreeDotsLabs/watermill"
	wmkafka "github.com/ThreeDotsLabs/watermill-kafka/v3/pkg/kafka"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/dnwe/otelsarama"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/plugin/kotel"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/otelprop"
)

// A recipe reads the first record of topic in, and writes one to topic out. It
// returns the context of the record that it read.
type recipe func(ctx context.Context, clock *hlc.Clock, addr, in, out string) context.Context

func withFranz(ctx context.Context, clock *hlc.Clock, addr, in, out string) context.Context {
	stamps := otelprop.Header(clock)

	hooks := kgo.WithHooks(kotel.NewTracer(kotel.TracerPropagator(stamps)))

	client := must(kgo.NewClient(hooks, kgo.SeedBrokers(addr), kgo.ConsumeTopics(in), kgo.FetchMaxWait(100*time.Millisecond)))
	defer client.Close()
	fetches := client.PollRecords(ctx, 1)
	check(fetches.Err())
	received := fetches.Records()[0]
	check(client.ProduceSync(ctx, &kgo.Record{Topic: out, Value: received.Value, Headers: received.Headers}).FirstErr())
	return received.Context
}

func withSarama(ctx context.Context, clock *hlc.Clock, addr, in, out string) context.Context {
	stamps := otelprop.Header(clock)
	client := must(sarama.NewClient([]string{addr}, wmkafka.DefaultSaramaSyncPublisherConfig()))
	defer client.Close()
	partition := must(must(sarama.NewConsumerFromClient(client)).ConsumePartition(in, 0, sarama.OffsetOldest))
	defer partition.Close()
	received := first(ctx, partition.Messages())
	sent := &sarama.ProducerMessage{Topic: out, Value: sarama.ByteEncoder(received.Value)}

	ctx = stamps.Extract(ctx, otelsarama.NewConsumerMessageCarrier(received))
	stamps.Inject(ctx, otelsarama.NewProducerMessageCarrier(sent))

	producer := must(sarama.NewSyncProducerFromClient(client))
	defer producer.Close()
	check(producer.SendMessages([]*sarama.ProducerMessage{sent}))
	return ctx
}

func withWatermill(ctx context.Context, clock *hlc.Clock, addr, in, out string) context.Context {
	stamps := otelprop.Header(clock)
	config := wmkafka.DefaultSaramaSubscriberConfig()
	config.Consumer.Offsets.Initial = sarama.OffsetOldest
	subscriber := must(wmkafka.NewSubscriber(wmkafka.SubscriberConfig{
		Brokers: []string{addr}, Unmarshaler: wmkafka.DefaultMarshaler{}, OverwriteSaramaConfig: config,
	}, watermill.NopLogger{}))
	defer subscriber.Close()
	publisher := must(wmkafka.NewPublisher(wmkafka.PublisherConfig{Brokers: []string{addr}, Marshaler: wmkafka.DefaultMarshaler{}}, watermill.NopLogger{}))
	router := must(message.NewRouter(message.RouterConfig{}, watermill.NopLogger{}))
	defer router.Close()

	router.AddSubscriberDecorators(message.MessageTransformSubscriberDecorator(func(msg *message.Message) {
		msg.SetContext(stamps.Extract(msg.Context(), propagation.MapCarrier(msg.Metadata)))
	}))
	router.AddPublisherDecorators(message.MessageTransformPublisherDecorator(func(msg *message.Message) {
		stamps.Inject(msg.Context(), propagation.MapCarrier(msg.Metadata))
	}))

	handled := make(chan *message.Message, 1)
	router.AddHandler("relay", in, subscriber, out, publisher, func(msg *message.Message) ([]*message.Message, error) {
		handled <- msg
		return []*message.Message{message.NewMessage(watermill.NewUUID(), msg.Payload)}, nil
	})
	go func() { _ = router.Run(ctx) }()
	received := first(ctx, handled)
	first(ctx, received.Acked())
	return received.Context()
}
