package kafka_test

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/kafkamw"
)

func TestKafkasOwnConsoleClients(t *testing.T) {
	classpath := os.Getenv("HENCE_KAFKA_CLASSPATH")
	if classpath == "" || os.Getenv("HENCE_KAFKA") == "" {
		t.Skip("needs Apache Kafka: scripts/kafka.sh run go test ./test/kafka")
	}
	r := newRig(t)
	in, out := r.topic(1), r.topic(1)
	console := func(stdin, class string, args ...string) string {
		cmd := exec.CommandContext(r.ctx, "java", append([]string{
			"-Xmx128m", "-XX:TieredStopAtLevel=1", "-cp", classpath, "org.apache.kafka.tools." + class, "--bootstrap-server", r.addr,
		}, args...)...)
		var stderr bytes.Buffer
		cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
		stdout, err := cmd.Output()
		if err != nil {
			t.Fatalf("%s: %v\n%s", class, err, &stderr)
		}
		return string(stdout)
	}

	sent, clock := newClock(5*time.Minute).Now(), newClock(0)
	console("hlc:"+sent.String()+"\tquestion\n", "ConsoleProducer", "--topic", in, "--sync", "--reader-property", "parse.headers=true")
	ctx, msg, err := r.reader(r.config(in, ""), clock).ReadMessageContext(r.ctx)
	r.must(err)
	if receipt, _ := hlc.FromContext(ctx); receipt.Remote != sent || string(msg.Value) != "question" {
		t.Fatalf("got %q with %+v, want the stamp %v", msg.Value, receipt, sent)
	}

	r.must(kafkamw.WrapWriter(r.writer(out), clock).WriteMessages(ctx, kafka.Message{Value: []byte("answer")}))
	printed := console("", "consumer.ConsoleConsumer", "--topic", out, "--from-beginning", "--max-messages", "1", "--formatter-property", "print.headers=true")
	answer := r.stored(out, 1)[0]
	if answered := r.stampOf(answer); !strings.Contains(printed, "hlc:"+string(answer.Headers[0].Value)+"\tanswer") || !answered.After(sent) {
		t.Errorf("the console printed %q, want the stamp %v, after %v", printed, answered, sent)
	}
}
