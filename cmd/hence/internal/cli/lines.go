package cli

import (
	"bufio"
	"fmt"
	"io"

	"github.com/hence/hence/cmd/hence/internal/extsort"
	"github.com/hence/hence/cmd/hence/internal/logs"
)

// lines holds entries until they can be printed in timestamp order.
type lines struct {
	*extsort.Sorter
	layout *layout // nil unless -pretty is given
	size   int64
}

func newLines(memory int, layout *layout) *lines {
	return &lines{Sorter: extsort.New(memory), layout: layout}
}

func (l *lines) add(f file, e *logs.Entry) error {
	text := e.Raw
	if l.layout != nil {
		if text = l.layout.render(f, e); len(text) == 0 {
			return nil
		}
	}
	l.size += int64(len(text)) + 1
	return l.AddLine(extsort.Key(e.Owner), text)
}

// print writes the lines of the wanted records, which it knows by their Owner.Seq.
func (l *lines) print(s *session, wanted func(seq uint64) bool) error {
	// Progress would mix with the lines on a terminal, or behind a pipe to a pager.
	if info := statOf(s.Stdout); info != nil && info.Mode().IsRegular() {
		s.progress.start("writing", l.size)
		defer s.progress.stop()
	}
	out := bufio.NewWriterSize(io.MultiWriter(output{s.Stdout}, s.progress), 256<<10)
	err := l.Each(func(key extsort.Key, text []byte) (err error) {
		if wanted(key.Seq) {
			_, err = out.Write(l.layout.align(text))
		}
		return err
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

// output says of a failed write that it was the result that was lost.
type output struct{ w io.Writer }

func (o output) Write(b []byte) (int, error) {
	n, err := o.w.Write(b)
	if err != nil {
		err = fmt.Errorf("the output is incomplete: %w", err)
	}
	return n, err
}
