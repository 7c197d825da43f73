package records

import (
	"context"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

var clock = hlc.New()

func bare(ctx context.Context, w *kafka.Writer, r *kafka.Reader, conn *kafka.Conn, client *kafka.Client) {
	w.WriteMessages(ctx, kafka.Message{}) // want kafka.Writer.WriteMessages
	r.ReadMessage(ctx)                    // want kafka.Reader.ReadMessage
	msg, _ := r.FetchMessage(ctx)         // want kafka.Reader.FetchMessage
	r.CommitMessages(ctx, msg)
	conn.WriteMessages(kafka.Message{}) // want kafka.Conn.WriteMessages
	conn.ReadBatch(1, 2).ReadMessage()  // want kafka.Batch.ReadMessage
	conn.ReadPartitions()
	client.Produce(ctx, &kafka.ProduceRequest{}) // want kafka.Client.Produce
	client.Fetch(ctx, &kafka.FetchRequest{})     // want kafka.Client.Fetch
	client.Metadata(ctx, &kafka.MetadataRequest{})
	w.Close()
}

type writer interface {
	WriteMessages(context.Context, ...kafka.Message) error
}

type producer struct{ bare, wrapped writer }

func wrapped(ctx context.Context, config kafka.ReaderConfig) {
	w, r := kafkamw.WrapWriter(&kafka.Writer{}, clock), kafkamw.WrapReader(kafka.NewReader(config), clock)
	w.WriteMessages(ctx, kafka.Message{})
	w.Writer.WriteMessages(ctx, kafka.Message{}) // want kafka.Writer.WriteMessages
	msg, _ := r.FetchMessage(ctx)
	r.CommitMessages(ctx, msg)
	r.Reader.FetchMessage(ctx) // want kafka.Reader.FetchMessage

	p := producer{bare: &kafka.Writer{}, wrapped: w}
	p.bare.WriteMessages(ctx, msg) // want kafka.Writer.WriteMessages
	p.wrapped.WriteMessages(ctx, msg)
}

func injected(ctx context.Context, w *kafka.Writer, client *kafka.Client, inPlace []kafka.Message) {
	w.WriteMessages(ctx, kafkamw.Inject(ctx, kafka.Message{}, clock))
	msg := kafkamw.Inject(ctx, kafka.Message{}, clock)
	msg.Key = []byte("k")
	w.WriteMessages(ctx, msg)

	var batch []kafka.Message
	for i := range inPlace {
		batch = append(batch, kafkamw.Inject(ctx, kafka.Message{}, clock))
		inPlace[i] = kafkamw.Inject(ctx, inPlace[i], clock)
	}
	w.WriteMessages(ctx, batch...)
	w.WriteMessages(ctx, inPlace[:1]...)
	client.Produce(ctx, &kafka.ProduceRequest{Records: kafka.NewRecordReader(kafka.Record{Headers: msg.Headers})})
}

type job struct{ msg kafka.Message }

func extracted(ctx context.Context, r *kafka.Reader, client *kafka.Client, jobs chan job) {
	msg, _ := r.ReadMessage(ctx)
	kafkamw.Extract(ctx, msg, clock)
	queued, _ := r.FetchMessage(ctx)
	jobs <- job{queued}

	response, _ := client.Fetch(ctx, &kafka.FetchRequest{})
	record, _ := response.Records.ReadRecord()
	kafkamw.Extract(ctx, kafka.Message{Headers: record.Headers}, clock)
}

func (j job) run(ctx context.Context) { kafkamw.Extract(ctx, j.msg, clock) }
