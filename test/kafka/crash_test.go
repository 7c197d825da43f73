package kafka_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/kafkamw"
)

const (
	// victimEnv makes the test binary the consumer that is to be killed.
	victimEnv = "HENCE_TEST_VICTIM"
	// fatalRecord is the record that it is handling then.
	fatalRecord = 110
)

func TestMain(m *testing.M) {
	if spec := os.Getenv(victimEnv); spec != "" {
		fmt.Fprintln(os.Stderr, victim(spec))
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// crashing has a short RebalanceTimeout, which is how long the group waits for the dead member.
func (r *rig) crashing(topic, group string, interval time.Duration) kafkamw.OrderedConfig {
	config := r.ordering(topic, group)
	config.Reader.CommitInterval, config.Reader.RebalanceTimeout = interval, 500*time.Millisecond
	return config
}

// victim finishes every record before the fatal one, says so, and never finishes that.
func victim(spec string) error {
	var r rig
	var topic, group string
	var interval time.Duration
	if _, err := fmt.Sscan(spec, &r.addr, &topic, &group, &interval); err != nil {
		return err
	}
	reader, err := kafkamw.NewOrderedReader(r.crashing(topic, group, interval), newClock(0))
	if err != nil {
		return err
	}
	return reader.Consume(context.Background(), func(_ context.Context, msg kafkamw.OrderedMessage) error {
		if string(msg.Value) != string(record(fatalRecord, 0).Value) {
			return nil
		}
		fmt.Println("handling")
		_, _ = io.Copy(io.Discard, os.Stdin) // so that it cannot outlive the test
		return io.ErrUnexpectedEOF
	})
}

func TestOrderedResumesAfterItsProcessIsKilled(t *testing.T) {
	for name, interval := range map[string]time.Duration{"committing each record": 0, "committing at intervals": time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			topic, group := r.topic(3), uniqueName()
			msgs := make([]kafka.Message, 200)
			for n := range msgs {
				msgs[n] = record(n, n%3)
			}
			rng := rand.New(rand.NewPCG(3, 4))
			for chunk := range slices.Chunk(msgs, 50) {
				rng.Shuffle(len(chunk), func(i, j int) { chunk[i], chunk[j] = chunk[j], chunk[i] })
			}
			r.write(topic, msgs...)

			// Each partition must come again from its first unfinished record on.
			commits, reached := make([]int64, 3), make([]bool, 3)
			var again []int
			for _, msg := range msgs {
				if n := r.number(msg); reached[msg.Partition] || n >= fatalRecord {
					reached[msg.Partition], again = true, append(again, n)
				} else {
					commits[msg.Partition]++
				}
			}
			if slices.Sort(again); again[0] >= fatalRecord {
				t.Fatal("no finished record lies above an unfinished one, so this would prove little")
			}

			kill := r.startVictim(fmt.Sprintf("%s %s %s %d", r.addr, topic, group, interval))
			for partition, want := range commits {
				r.eventually("the finished records are committed", func() bool { return r.committed(group, topic, partition) >= want })
			}
			kill()
			r.wantCommitted(group, topic, commits...)

			successor := r.ordered(r.crashing(topic, group, 0), newClock(0))
			r.must(successor.Finish(r.ctx, r.fetch(successor, again...)...))
			r.wantCommitted(group, topic, 67, 67, 66)
		})
	}
}

// startVictim returns once the victim is handling the fatal record.
func (r *rig) startVictim(spec string) (kill func()) {
	r.Helper()
	self, err := os.Executable()
	r.must(err)
	cmd := exec.CommandContext(r.ctx, self)
	cmd.Env, cmd.Stderr = append(os.Environ(), victimEnv+"="+spec), os.Stderr
	_, err = cmd.StdinPipe()
	r.must(err)
	out, err := cmd.StdoutPipe()
	r.must(err)
	r.must(cmd.Start())
	kill = func() {
		_ = cmd.Process.Kill() // both fail the second time, and Wait reports the kill
		_ = cmd.Wait()
	}
	r.Cleanup(kill)
	_, err = bufio.NewReader(out).ReadString('\n')
	r.must(err)
	return kill
}
