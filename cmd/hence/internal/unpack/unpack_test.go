package unpack

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func gzipped(data string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = io.WriteString(z, data)
	_ = z.Close()
	return b.String()
}

func zstded(data string) string {
	z, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	return string(z.EncodeAll([]byte(data), nil))
}

// tarred and zipped take pairs of a name and its data.
func tarred(files ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	_ = w.WriteHeader(&tar.Header{Name: "link", Typeflag: tar.TypeSymlink, Linkname: "elsewhere"})
	for f := range slices.Chunk(files, 2) {
		_ = w.WriteHeader(&tar.Header{Name: f[0], Size: int64(len(f[1]))})
		_, _ = io.WriteString(w, f[1])
	}
	_ = w.Close()
	return b.String()
}

func zipped(files ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for f := range slices.Chunk(files, 2) {
		member, _ := w.Create(f[0])
		_, _ = io.WriteString(member, f[1])
	}
	_ = w.Close()
	return b.String()
}

// list returns "name=data" for each file, with "!error" if it has one.
func list(t testing.TB, data string) string {
	t.Helper()
	var files []string
	err := Walk("in", strings.NewReader(data), io.Discard, func(f File) error {
		b, err := io.ReadAll(io.LimitReader(f, 1<<20))
		if files = append(files, f.Name+"="+string(b)); err != nil {
			files = append(files, "!"+err.Error())
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(files, " ")
}

func TestLayers(t *testing.T) {
	const bzipped = "BZh91AY&SY\x19\x93\x9b\x6b\x00\x00\x00\x01\x00\x20\x00\x20\x00\x21\x18\x46\x82\xee\x48\xa7\x0a\x12\x03\x32\x73\x6d\x60"
	for _, c := range [][2]string{
		{"a", "in=a"},
		{gzipped(gzipped("a")), "in=a"},
		{gzipped("a") + gzipped("b"), "in=ab"},
		{zstded("a") + zstded("b"), "in=ab"},
		{bzipped, "in=a"},
		{zstded(tarred("./x", "a", "._x", "junk", "d/y.gz", gzipped("b"))), "in/x=a in/d/y.gz=b"},
		{tarred("x", "a") + tarred("y", "b"), "in/x=a in/y=b"},
		{zipped("d/", "", "t", gzipped(tarred("z", zipped("x", "a")))), "in/t/z/x=a"},
		{zipped(), ""},
	} {
		if got := list(t, c[0]); got != c[1] {
			t.Errorf("got %q, want %q", got, c[1])
		}
	}
}

func TestDamageKeepsWhatCameBefore(t *testing.T) {
	cut := func(data string, n int) string { return data[:len(data)-n] }
	for _, c := range [][2]string{
		{cut(gzipped("a"), 4), "in=a !the gzip data is truncated"},
		{cut(gzipped(tarred("x", "a")), 4), "in/x=a in= !the gzip data is truncated"},
		{cut(zstded("a"), 2), "!the zstd data is truncated"},
		{cut(tarred("x", "a", "y", "bcd"), 1024+510), "in/x=a in/y=bc !the tar data is truncated"},
		{cut(zipped("x", "a"), 9), "!the zip data is damaged"},
		{zipped("x", "\xfd7zXZ\x00", "y", "b"), "xz -dc in/y=b"},
		{zipped("xl/workbook.xml", ""), "save the sheet as CSV"},
	} {
		if got := list(t, c[0]); !strings.Contains(got, c[1]) {
			t.Errorf("got %q, want %q", got, c[1])
		}
	}
}

func TestNestingIsLimited(t *testing.T) {
	data := "a"
	for range MaxLayers {
		data = zipped("x", data)
	}
	if got := list(t, data); !strings.HasSuffix(got, "/x=a") {
		t.Errorf("at the limit: %q", got)
	}
	if got := list(t, zipped("x", data, "y", data)); strings.Count(got, "layers deep") != 1 {
		t.Errorf("past the limit: %q", got)
	}
}

func TestNamesAreOnlyLabels(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("TMPDIR", dir)
	if got := list(t, tarred("d/../x", "a", "z", zipped(dir+"/y", "b"))); got != "in/d/../x=a in/z/"+dir+"/y=b" {
		t.Errorf("got %q", got)
	}
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("left %v, %v", left, err)
	}
}

func FuzzWalk(f *testing.F) {
	for _, seed := range []string{gzipped("a"), zstded("a"), tarred("x", "a"), zipped("x", gzipped("a"))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data string) {
		if got := list(t, data); formatOf([]byte(data)).name == "" && len(data) < 1<<20 && got != "in="+data {
			t.Errorf("plain data became %q", got)
		}
	})
}

func ExampleWalk() {
	bundle := strings.NewReader(gzipped(tarred("api.log", "started")))
	_ = Walk("logs.tgz", bundle, io.Discard, func(f File) error {
		text, err := io.ReadAll(f)
		fmt.Printf("%s: %s\n", f.Name, text)
		return err
	})
	// Output: logs.tgz/api.log: started
}
