// Package sortcmd is the command hence sort.
package sortcmd

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/hence/hence/cmd/hence/internal/cli/filter"
	"github.com/hence/hence/cmd/hence/internal/cli/pretty"
	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/live"
	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc/reorder"
	"github.com/hence/hence/internal/backport"
)

// Run runs the command.
func Run(s *session.Session) error {
	keep, layout := filter.New(s), pretty.New(s)
	follow := s.Flags.Bool("follow", false, "print each record of a live pipe after -wait, and not at the end of the input")
	wait := s.Flags.Duration("wait", time.Second, "how long -follow holds a record, so that earlier ones can overtake it")
	if err := s.ParseReading(); err != nil {
		return err
	}
	inputs, err := s.Inputs(false)
	if err != nil {
		return err
	} else if *follow {
		err = (&follower{Session: s, keep: keep, layout: layout}).run(inputs, *wait)
	} else {
		err = sortAll(s, inputs, keep, layout)
	}
	if s.Lines == 0 && !s.Incomplete && len(s.Paths) > 0 {
		s.Exit = 0 // nothing, sorted, is nothing
	}
	return err
}

func sortAll(s *session.Session, inputs []session.Input, keep *filter.Filter, layout *pretty.Layout) error {
	lines, size := extsort.Sorter{Memory: extsort.UsualMemory}, int64(0)
	defer lines.Close()
	err := s.Read(inputs, func(in *session.Input, e *logs.Entry) error {
		if !keep.Passes(e, in.Lane) {
			return nil
		}
		text := layout.Render(e, in.Lane)
		size += int64(len(text))
		return lines.Add(e.Owner, text)
	})
	if err != nil || s.Records == 0 && s.Binary { // printing that would only garble the terminal
		return err
	} else if none := keep.Err(s.Records); none != nil {
		s.Notice("%v", none)
		return nil
	}
	// Progress would mix with the lines on a terminal, or behind a pipe to a pager.
	if info := session.StatOf(s.Stdout); info != nil && info.Mode().IsRegular() {
		s.Progress.Start("writing", size)
	}
	out := bufio.NewWriterSize(s, 256<<10)
	return cmp.Or(lines.Each(func(_ logs.Owner, text []byte) error {
		_, err := out.Write(layout.Align(text))
		return err
	}), out.Flush())
}

// Bounds on what -follow holds. When they are reached, it reads no more until there is room.
const (
	followRecords = 1 << 17 // in all inputs together
	followBytes   = 32 << 20
)

// A heldEntry is an entry that waits for its turn.
type heldEntry struct {
	text    []byte
	stamped bool
}

// A follower is one run of sort -follow.
type follower struct {
	mu sync.Mutex // the inputs share all the rest
	*session.Session
	keep   *filter.Filter
	layout *pretty.Layout
}

// run reads all inputs at once, and prints each record when it has waited.
func (f *follower) run(inputs []session.Input, wait time.Duration) error {
	if wait < 0 {
		return session.UsageError("-wait cannot be negative; write one such as 2s")
	}
	// The first signal ends the inputs. A second one ends the process.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)

	buffer := reorder.New[heldEntry](wait, reorder.WithCapacity(1+followRecords/max(len(inputs), 1)), reorder.WithMaxBytes(followBytes))
	var readers sync.WaitGroup
	for i, in := range inputs {
		in.Index, f.Paths = i, append(f.Paths, in.Path)
		source := buffer.NewSource()
		backport.Go(&readers, func() {
			defer source.Close()
			f.feed(ctx, in, len(inputs), source)
		})
	}
	go func() {
		readers.Wait()
		buffer.Close()
	}()

	late, err := f.print(buffer)
	stop()
	buffer.Close()
	readers.Wait()
	if f.EndReading(); late > 0 {
		f.Notice("%s came late, after a later one had been printed; a longer -wait than %v leaves fewer", session.Count(late, "record"), wait)
	}
	return err
}

// feed pushes the entries of one of several inputs until that ends, or ctx does.
func (f *follower) feed(ctx context.Context, in session.Input, inputs int, source *reorder.Source[heldEntry]) {
	src := live.Open(ctx, func() (io.ReadCloser, error) {
		if in.Path == "-" {
			return io.NopCloser(f.Stdin), nil
		}
		return os.Open(in.Path)
	})
	// Pushing fails only once the output has, and print returns that error.
	summary, _ := logs.NewReader(f.Options).Read(src, func(e *logs.Entry) error {
		e.Owner.Seq = e.Owner.Seq*uint64(inputs) + uint64(in.Index) // each Reader counts from 1
		var text []byte
		f.mu.Lock()
		if f.See(e); (!e.InBinary || !e.Owner.Stamp.IsZero()) && f.keep.Passes(e, in.Lane) {
			text = bytes.Clone(f.layout.Render(e, in.Lane))
		}
		if f.mu.Unlock(); len(text) == 0 {
			return nil
		}
		return source.PushSized(context.WithoutCancel(ctx), e.Owner.Stamp, heldEntry{text, e.Stamped()}, int64(len(text)))
	})
	f.mu.Lock()
	defer f.mu.Unlock()
	f.Sum(in, summary)
}

// print writes each entry as it is due, and returns how many records were late.
func (f *follower) print(buffer *reorder.Buffer[heldEntry]) (late int64, err error) {
	for line := []byte(nil); err == nil; _, err = f.Write(line) {
		item, closed := buffer.Next(context.Background())
		if closed != nil {
			break
		}
		if line = line[:0]; item.Late && item.Value.stamped {
			line = append(line, "[late] "...)
			late++
		}
		f.mu.Lock()
		line = append(line, f.layout.Align(item.Value.text)...)
		f.mu.Unlock()
	}
	return late, err
}
