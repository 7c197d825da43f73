package soak_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/natsmw"
)

const natsRole = "nats"

// serveNATS is a server in a process of its own, so that it can be paused. It ends with standard input.
func serveNATS(config string) {
	var member natsd.Member
	must(0, json.Unmarshal([]byte(config), &member))
	s := must(natsd.Start(member.Join))
	fmt.Println(s.URL())
	_, _ = io.Copy(io.Discard, os.Stdin)
	must(0, s.Close())
}

type natsCluster struct {
	t       *testing.T
	network *natsd.Network
	pids    map[string]string
	clients []jetstream.JetStream // one on each server, which it never leaves
	turn    atomic.Uint64
}

func TestNATSCluster(t *testing.T) {
	needReads(t)
	c := &natsCluster{t: t, network: must(natsd.NewNetwork("a", "b", "c")), pids: map[string]string{}}
	t.Cleanup(c.network.Close)
	for _, member := range c.network.Members {
		c.start(member)
	}
	c.retry("the stream and its consumer exist", func(ctx context.Context, js jetstream.JetStream) error {
		stream, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: name, Subjects: []string{name + ".*"}, Replicas: 3})
		if err == nil {
			_, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: name, FilterSubject: name + ".order", AckWait: 2 * time.Second})
		}
		return err
	})
	var v view
	for _, js := range c.clients {
		eventually(t, "each server has a consumer", func() bool { return c.consume(js, &v) == nil })
	}
	soakCluster(t, c, &v)
}

func (c *natsCluster) start(member natsd.Member) {
	cmd := exec.Command(os.Args[0], string(must(json.Marshal(member))))
	cmd.Env, cmd.Stderr = append(os.Environ(), roleEnv+"="+natsRole), os.Stderr
	stdin, stdout := must(cmd.StdinPipe()), bufio.NewScanner(must(cmd.StdoutPipe()))
	must(0, cmd.Start())
	c.t.Cleanup(func() { stdin.Close(); _ = cmd.Wait() })
	if !stdout.Scan() {
		c.t.Fatalf("server %s did not start", member.Name)
	}
	nc := must(nats.Connect(stdout.Text(), nats.MaxReconnects(-1)))
	c.t.Cleanup(nc.Close)
	c.pids[member.Name], c.clients = strconv.Itoa(cmd.Process.Pid), append(c.clients, must(jetstream.New(nc)))
}

func (c *natsCluster) consume(js jetstream.JetStream, v *view) error {
	consumer, err := js.Consumer(c.t.Context(), name, name)
	if err != nil {
		return err
	}
	consuming, err := consumer.Consume(func(msg jetstream.Msg) {
		v.apply(msg.Data(), must(msg.Metadata()).Timestamp)
		_ = msg.Ack() // a lost one is asked for again
	}, jetstream.PullExpiry(time.Second))
	if err == nil {
		c.t.Cleanup(consuming.Stop)
	}
	return err
}

func (c *natsCluster) nextClient() jetstream.JetStream { return c.clients[c.turn.Add(1)%3] }

func (c *natsCluster) retry(what string, try func(context.Context, jetstream.JetStream) error) {
	eventually(c.t, what, func() bool {
		ctx, cancel := context.WithTimeout(c.t.Context(), time.Second)
		defer cancel()
		return try(ctx, c.nextClient()) == nil
	})
}

func (c *natsCluster) stages() (stages []catchup.Stage) {
	for range 2 {
		for _, js := range c.clients {
			stages = append(stages, natsmw.ConsumerStage(js, name, name))
		}
	}
	return stages
}

// write mostly leaves a message for others at the stream's end.
func (c *natsCluster) write(ctx context.Context, order string) error {
	js := c.clients[time.Now().UnixMicro()%3] // so that it varies against the instance that is read
	_, err := js.Publish(ctx, name+".order", []byte(order))
	_ = js.Conn().Publish(name+".other", nil)
	return err
}

func (c *natsCluster) stepDown() {
	for _, subject := range []string{"$JS.API.STREAM.LEADER.STEPDOWN." + name, "$JS.API.CONSUMER.LEADER.STEPDOWN." + name + "." + name} {
		c.stepDownAt(subject, "")
	}
}

func (c *natsCluster) stepDownAt(subject, request string) {
	c.retry("the leader has stepped down", func(ctx context.Context, js jetstream.JetStream) error {
		_, err := js.Conn().RequestWithContext(ctx, subject, []byte(request))
		return err
	})
}

// leader returns the server that leads the stream, once it leads the consumer too. Such a
// server can answer all of a stage's questions by itself.
func (c *natsCluster) leader() (leader string) {
	c.retry("one server leads both", func(ctx context.Context, js jetstream.JetStream) error {
		stream, err := js.Stream(ctx, name)
		if err != nil {
			return err
		}
		consumer, err := stream.Consumer(ctx, name)
		if err != nil {
			return err
		}
		if leader = stream.CachedInfo().Cluster.Leader; leader != consumer.CachedInfo().Cluster.Leader {
			c.stepDownAt("$JS.API.CONSUMER.LEADER.STEPDOWN."+name+"."+name, fmt.Sprintf(`{"placement":{"preferred":%q}}`, leader))
			return fmt.Errorf("%s leads only the stream", leader)
		}
		return nil
	})
	return leader
}

func (c *natsCluster) pause() (resume func()) { return freeze(c.t, c.pids[c.leader()]) }
func (c *natsCluster) cutOff() (mend func())  { return c.network.CutOff(c.leader()) }
