// Package unpack finds the files inside compressed data and archives. It goes by
// their content, not their names, and reads them as streams: the name of a
// member is only ever a label, and nothing is written under it.
package unpack

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/hence/hence/cmd/hence/internal/tempfile"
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
	data := bufio.NewReaderSize(&layer{r: f.Reader}, 64<<10)
	head, _ := data.Peek(headSize) // layer repeats the error once head is consumed
	f.Reader = data

	format := formatOf(head)
	switch {
	case format.name == "":
		return w.visit(f)
	case format.remedy != "":
		return w.fail(f, fmt.Errorf("not a text log: it is %s; %s", format.name, format.remedy))
	case layers == MaxLayers:
		return cmp.Or(w.fail(f, errTooDeep), errTooDeep)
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
	f.Reader = &layer{r: f.Reader, format: format.name}
	return w.walk(f, layers+1)
}

// fail shows visit a file that cannot be read.
func (w *walker) fail(f File, err error) error {
	return w.visit(File{Reader: &layer{err: err}, Name: f.Name, Member: f.Member})
}

// maxWindow is what the zstd command itself allows without --long or --memory.
const maxWindow = 128 << 20

func newZstdReader(r io.Reader) io.ReadCloser {
	z, _ := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(maxWindow)) // only a bad option fails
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

// A layer adds the format, if it has one, and the remedy to a decoder's errors. It repeats its
// first error, which bufio reports only once. That also spares the user at a terminal a second Ctrl-D.
type layer struct {
	r      io.Reader
	format string
	err    error
}

func (l *layer) Read(p []byte) (n int, err error) {
	if l.err == nil {
		if n, l.err = l.r.Read(p); l.err != nil && l.format != "" && !errors.Is(l.err, io.EOF) {
			l.err = explain(l.format, l.err)
		}
	}
	return n, l.err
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

// member walks one file of an archive.
func (w *walker) member(archive File, format, name string, data io.Reader, layers int) error {
	if strings.HasPrefix(path.Base(name), "._") {
		return nil // the attributes of the file beside it, from macOS
	}
	name = archive.Name + "/" + strings.TrimPrefix(name, "./")
	return w.walk(File{Reader: &layer{r: data, format: format}, Name: name, Member: true}, layers)
}

func (w *walker) walkTar(f File, data *bufio.Reader, layers int) error {
	for archive := tar.NewReader(data); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// Reading on checks the sum of any compression around it, and finds an archive that was appended.
			var c byte
			for err = nil; c == 0 && err == nil; {
				c, err = data.ReadByte()
			}
			if errors.Is(err, io.EOF) {
				return nil
			} else if err == nil && data.UnreadByte() == nil {
				archive = tar.NewReader(data)
				continue
			}
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return w.fail(f, explain("tar", err))
		}
		// A link has no data, and what it points to is another member or none of ours.
		if header.Typeflag == tar.TypeReg || header.Typeflag == tar.TypeGNUSparse {
			if err := w.member(f, "tar", header.Name, archive, layers); err != nil {
				return err
			}
		}
	}
}

// walkZip needs the end of the archive first, where its index is. So one that
// comes through a pipe or out of another is copied to a file without a name.
func (w *walker) walkZip(f File, layers int) error {
	data := w.whole
	if layers > 1 || data == nil {
		var spool tempfile.Spool
		defer spool.Close()
		if _, err := io.Copy(&spool, f.Reader); err != nil {
			return w.fail(f, err)
		}
		data = io.NewSectionReader(&spool, 0, spool.Size())
	}
	archive, err := zip.NewReader(data, data.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return w.fail(f, explain("zip", err))
	}
	if slices.ContainsFunc(archive.File, func(m *zip.File) bool { return m.Name == "xl/workbook.xml" || m.Name == "META-INF/manifest.xml" }) {
		return w.fail(f, errors.New("not a text log: it is a spreadsheet; "+saveAsCSV))
	}
	const bzip2Method = 12
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, newZstdReader)
	archive.RegisterDecompressor(bzip2Method, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	for _, m := range archive.File {
		if !m.Mode().IsRegular() {
			continue
		}
		content, err := m.Open()
		if encrypted := m.Flags&1 != 0; encrypted || errors.Is(err, zip.ErrAlgorithm) {
			err = damageError{fmt.Errorf("it is encrypted, or compressed in a rare way; unpack %s first", f.Name)}
		}
		if err != nil {
			content = io.NopCloser(&layer{err: err})
		}
		err = w.member(f, "zip", m.Name, content, layers)
		_ = content.Close() // it was only read
		if err != nil {
			return err
		}
	}
	return nil
}

// wholeFile returns src for reading at any offset, or nil if it is no regular file at its start.
func wholeFile(src io.Reader, progress io.Writer) *io.SectionReader {
	if f, ok := src.(*os.File); ok {
		info, err := f.Stat()
		if at, seekErr := f.Seek(0, io.SeekCurrent); err == nil && seekErr == nil && at == 0 && info.Mode().IsRegular() {
			return io.NewSectionReader(teeReaderAt{f, progress}, 0, info.Size())
		}
	}
	return nil
}

type teeReaderAt struct {
	r io.ReaderAt
	w io.Writer
}

func (t teeReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := t.r.ReadAt(p, offset)
	_, _ = t.w.Write(p[:n]) // it only counts
	return n, err
}
