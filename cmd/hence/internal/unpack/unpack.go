// Package unpack finds the files inside compressed data and archives. It goes by
// their content, not their names, and reads them as streams: the name of a
// member is only ever a label, and nothing is written under it.
package unpack

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

// MaxLayers is how many archives and compressions may stand around a file. Log
// shippers compress what is already compressed, and support bundles hold
// bundles. The bound stops an archive that contains itself.
const MaxLayers = 8

// A File is one stream of data that is neither compressed nor an archive. If it
// is damaged or cannot be opened, Read says why, and what to do.
type File struct {
	io.Reader
	Name   string // for a member, the archive's name, a slash and its own
	Member bool
}

// Walk calls visit for every file in src, which may itself be the only one,
// and returns visit's first error. What it reads of src is copied to progress.
func Walk(name string, src io.Reader, progress io.Writer, visit func(File) error) error {
	w := walker{visit: visit, whole: wholeFile(src, progress)}
	err := w.walk(File{Reader: io.TeeReader(src, progress), Name: name}, 0)
	if errors.Is(err, errTooDeep) {
		return nil // visit has been told
	}
	return err
}

type walker struct {
	visit func(File) error
	whole *io.SectionReader // the outermost input, if it can be read at any offset
}

// errTooDeep ends the whole walk, since an archive may contain itself many times.
var errTooDeep = fmt.Errorf("it is packed more than %d layers deep, so the rest of the archive is left too; unpack the outer layers first", MaxLayers)

func (w *walker) walk(f File, layers int) error {
	const headSize = 512
	data := bufio.NewReaderSize(&stickyReader{r: f.Reader}, 64<<10)
	head, _ := data.Peek(headSize) // stickyReader repeats the error once head is consumed
	f.Reader = data

	format := formatOf(head)
	switch {
	case format.name == "":
		return w.visit(f)
	case format.remedy != "":
		return w.fail(f, fmt.Errorf("not a text log: it is %s; %s", format.name, format.remedy))
	case layers == MaxLayers:
		if err := w.fail(f, errTooDeep); err != nil {
			return err
		}
		return errTooDeep
	}

	var err error
	switch format.name {
	case "tar":
		return w.walkTar(f, data, layers+1)
	case "zip":
		return w.walkZip(f, layers+1)
	case "gzip":
		f.Reader, err = gzip.NewReader(data)
	case "bzip2":
		f.Reader = bzip2.NewReader(data)
	case "zstd":
		z := newZstdReader(data)
		defer z.Close()
		f.Reader = z
	}
	if err != nil {
		return w.fail(f, explain(format.name, err))
	}
	f.Reader = explainingReader{f.Reader, format.name}
	return w.walk(f, layers+1)
}

// fail shows visit a file that cannot be read.
func (w *walker) fail(f File, err error) error {
	f.Reader = &stickyReader{err: err}
	return w.visit(f)
}

// maxWindow is what the zstd command itself allows without --long or --memory.
const maxWindow = 128 << 20

func newZstdReader(r io.Reader) io.ReadCloser {
	z, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return io.NopCloser(&stickyReader{err: err})
	}
	return z.IOReadCloser()
}

// A format is one that logs are often found in. One that is not read has a remedy.
type format struct {
	offset              int
	magic, name, remedy string
}

// formatOf returns the zero format for text, and for anything unknown.
func formatOf(head []byte) format {
	for _, f := range []format{
		{0, "\x1f\x8b", "gzip", ""},
		{0, "\x28\xb5\x2f\xfd", "zstd", ""},
		{0, "\x50\x2a\x4d\x18", "zstd", ""}, // the frame to skip that pzstd starts with
		{0, "PK\x03\x04", "zip", ""},
		{0, "PK\x05\x06", "zip", ""},
		{257, "ustar\x00", "tar", ""},
		{257, "ustar  \x00", "tar", ""},
		{4, "1AY&SY", "bzip2", ""},
		{0, "\xfd7zXZ\x00", "compressed with xz", "pipe it through xz -dc"},
		{0, "\x04\x22\x4d\x18", "compressed with lz4", "pipe it through lz4 -dc"},
		{0, "\xff\x06\x00\x00sNaPpY", "compressed with Snappy", "decompress it first"},
		{0, "7z\xbc\xaf\x27\x1c", "a 7z archive", "unpack it first"},
		{0, "Rar!\x1a\x07", "a RAR archive", "unpack it first"},
		{0, "PAR1\x15", "a Parquet file", "export it as JSON or CSV"},
		{0, "\xd0\xcf\x11\xe0", "a spreadsheet or another Office file", saveAsCSV},
		{0, "LPKSHHRH", "a binary systemd journal", "pipe it through journalctl -o json --all --file"},
		{0, "\x7fELF", "a binary program or core dump", "leave it out"},
	} {
		if len(head) > f.offset && bytes.HasPrefix(head[f.offset:], []byte(f.magic)) {
			return f
		}
	}
	return format{}
}

const saveAsCSV = "save the sheet as CSV"

// stickyReader repeats its first error, which bufio reports only once. It also
// spares the user at a terminal a second Ctrl-D.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

// explainingReader adds the format and the remedy to a decoder's errors.
type explainingReader struct {
	r      io.Reader
	format string
}

func (e explainingReader) Read(p []byte) (int, error) {
	n, err := e.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = explain(e.format, err)
	}
	return n, err
}

// A damageError is about one layer, and passes through those inside it unchanged.
type damageError struct{ error }

func (d damageError) Unwrap() error { return d.error }

func explain(format string, err error) error {
	switch {
	case errors.As(err, new(damageError)):
		return err
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		err = fmt.Errorf("the zstd data needs more than %d MiB of memory (%w); pipe it through zstd -dc --long=31", maxWindow>>20, err)
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = fmt.Errorf("the %s data is truncated (%w); copy the file again, or wait until it is fully written", format, err)
	default:
		err = fmt.Errorf("the %s data is damaged (%w); copy the file again", format, err)
	}
	return damageError{err}
}
