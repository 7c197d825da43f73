package unpack

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"compress/bzip2"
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

// member walks one file of an archive.
func (w *walker) member(archive File, format, name string, data io.Reader, layers int) error {
	if strings.HasPrefix(path.Base(name), "._") {
		return nil // the attributes of the file beside it, from macOS
	}
	name = archive.Name + "/" + strings.TrimPrefix(name, "./")
	return w.walk(File{Reader: explainingReader{data, format}, Name: name, Member: true}, layers)
}

func (w *walker) walkTar(f File, data *bufio.Reader, layers int) error {
	for archive := tar.NewReader(data); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// Reading on checks the sum of any compression around it, and finds an archive that was appended.
			if err = skipZeros(data); errors.Is(err, io.EOF) {
				return nil
			} else if err == nil {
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

func skipZeros(r *bufio.Reader) error {
	for {
		if c, err := r.ReadByte(); err != nil {
			return err
		} else if c != 0 {
			return r.UnreadByte()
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
			content = io.NopCloser(&stickyReader{err: err})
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
