package extsort

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
)

func setTempDir(t *testing.T, dir string) {
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir) // for Windows
}

func TestMatchesAStableSort(t *testing.T) {
	type item struct {
		key  logs.Owner
		data []byte
	}
	for memory, spills := range map[int]bool{1 << 10: true, 256 << 10: true, 64 << 20: false} {
		dir := t.TempDir()
		setTempDir(t, dir)
		random := rand.New(rand.NewPCG(1, uint64(memory)))
		s := Sorter{Memory: memory}
		var items []item
		for i := range 3000 {
			it := item{logs.Owner{Stamp: hlc.NewTimestamp(random.Int64N(20), hlc.NodeID(random.Uint64N(2)<<63)), Seq: random.Uint64N(3)}, fmt.Appendf(nil, "%d,", i)}
			if i%500 == 0 {
				it.data = bytes.Repeat(it.data, 5*MaxPiece/2)
			}
			items = append(items, it)
			if err := s.Add(it.key, it.data); err != nil {
				t.Fatal(err)
			}
		}
		var got, want []byte
		if err := s.Each(func(_ logs.Owner, data []byte) error { got = append(got, data...); return nil }); err != nil {
			t.Fatal(err)
		}
		slices.SortStableFunc(items, func(a, b item) int {
			return cmp.Or(a.key.Stamp.Compare(b.key.Stamp), cmp.Compare(a.key.Seq, b.key.Seq))
		})
		for _, it := range items {
			want = append(want, it.data...)
		}
		if !bytes.Equal(got, want) || spills != (len(s.runEnds) > 1) {
			t.Errorf("memory %d: %d bytes from %d runs differ from the %d expected", memory, len(got), len(s.runEnds), len(want))
		}
		if runtime.GOOS == "windows" {
			s.Close() // there the name lasts as long as the handle
		}
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("memory %d: %v is visible", memory, left)
		}
		s.Close()
	}
}

func TestUnusableTempDir(t *testing.T) {
	setTempDir(t, filepath.Join(t.TempDir(), "missing"))
	s := Sorter{Memory: 1 << 10}
	defer s.Close()
	err := s.Add(logs.Owner{}, make([]byte, 1<<20))
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "TMP") {
		t.Errorf("err = %v, want the cause and the remedy", err)
	}
}

func ExampleSorter() {
	s := Sorter{Memory: UsualMemory}
	defer s.Close()
	_ = s.Add(logs.Owner{Stamp: hlc.NewTimestamp(2, 1)}, []byte("second"))
	_ = s.Add(logs.Owner{Stamp: hlc.NewTimestamp(1, 1)}, []byte("first"))
	_ = s.Each(func(_ logs.Owner, data []byte) error {
		fmt.Println(string(data))
		return nil
	})
	// Output:
	// first
	// second
}
