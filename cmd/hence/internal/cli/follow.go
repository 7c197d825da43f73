package cli

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/hence/hence/cmd/hence/internal/live"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/timeline"
	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
)

// Bounds on what -follow holds. When they are reached, it reads no more until there is room.
const (
	followRecords = 1 << 17 // in all inputs together
	followBytes   = 32 << 20
)

const lateMark = "[late] "

// A heldEntry is an entry that waits for its turn.
type heldEntry struct {
	text    []byte
	stamped bool
}

// A follower is one run of sort -follow.
type follower struct {
	*sortCommand
	session *session
	buffer  *reorder.Buffer[heldEntry]

	mu     sync.Mutex // for what all inputs share: the filter, the layout, the notices and read
	layout *layout
	read   reading
}

// runLive reads all inputs at once, and prints each record when it has waited.
func (c *sortCommand) runLive(s *session, inputs []input, layout *layout) (int, error) {
	if c.wait < 0 {
		return 0, usageError("-wait cannot be negative; write one such as 2s")
	}
	// The first signal ends the inputs. A second one ends the process.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)

	f := &follower{sortCommand: c, session: s, layout: layout, read: reading{paths: paths(inputs)}}
	f.buffer = reorder.New[heldEntry](c.wait, reorder.WithCapacity(1+followRecords/max(len(inputs), 1)), reorder.WithMaxBytes(followBytes))
	var readers sync.WaitGroup
	for i, lane := range timeline.FileLanes(f.read.paths) {
		source := f.buffer.NewSource()
		backport.Go(&readers, func() {
			defer source.Close()
			f.feed(ctx, inputs[i], file{i, lane}, source)
		})
	}
	go func() {
		readers.Wait()
		f.buffer.Close()
	}()

	late, err := f.print()
	interrupted := ctx.Err() != nil
	stop()
	f.buffer.Close()
	readers.Wait()
	if s.countUnshown(); late > 0 {
		s.notice("%s came late, after a later one had been printed; a longer -wait than %v leaves fewer", count(late, "record"), c.wait)
	}
	if interrupted && f.read.lines == 0 {
		return exitOK, err
	}
	return f.read.sortExitCode(), err
}

// feed pushes the entries of one input until that ends, or ctx does.
func (f *follower) feed(ctx context.Context, in input, at file, source *reorder.Source[heldEntry]) {
	src := live.Open(ctx, func() (io.ReadCloser, error) {
		if in.path == "-" {
			return io.NopCloser(f.session.Stdin), nil
		}
		return os.Open(in.path)
	})
	// Pushing fails only once the output has, and print returns that error.
	summary, _ := logs.NewReader(f.options).Read(src, func(e *logs.Entry) error {
		e.Owner.Seq = e.Owner.Seq*uint64(len(f.read.paths)) + uint64(at.index) // each Reader counts from 1
		text, ok := f.render(at, e)
		if !ok {
			return nil
		}
		return source.PushSized(context.WithoutCancel(ctx), e.Owner.Stamp, heldEntry{text, e.Stamped()}, int64(len(text)))
	})
	f.mu.Lock()
	defer f.mu.Unlock()
	f.session.describe(in.name(), summary)
	f.read.add(summary, in.inDirectory)
}

func (f *follower) render(at file, e *logs.Entry) (text []byte, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if e.InBinary && e.Owner.Stamp.IsZero() || !f.filter.passes(e, at.lane) {
		return nil, false
	}
	if f.layout == nil {
		return bytes.Clone(e.Raw), true
	}
	text = f.layout.render(at, e)
	return text, len(text) > 0
}

// print writes each entry as it is due, and returns how many records were late.
func (f *follower) print() (late int64, err error) {
	var line []byte
	for err == nil {
		item, closed := f.buffer.Next(context.Background())
		if closed != nil {
			break
		}
		if line = line[:0]; item.Late && item.Value.stamped {
			line = append(line, lateMark...)
			late++
		}
		f.mu.Lock()
		line = append(append(line, f.layout.align(item.Value.text)...), '\n')
		f.mu.Unlock()
		_, err = output{f.session.Stdout}.Write(line)
	}
	return late, err
}
