package hlc_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
)

type wireVectors struct {
	KeyHex string `json:"key_hex"`
	Valid  []struct {
		UnixNano  int64  `json:"unix_nano,string"`
		NodeHex   string `json:"node_hex"`
		Counter   int
		Text      string
		BinaryHex string `json:"binary_hex"`
		Signed    string
	}
	SameAs struct {
		Text   string
		Stamps []string
	} `json:"same_as"`
	Malformed []string
}

func loadVectors(t testing.TB) wireVectors {
	t.Helper()
	data, err := os.ReadFile("testdata/wire-vectors.json")
	if err != nil {
		t.Fatal(err)
	}
	var v wireVectors
	if err := json.Unmarshal(data, &v); err != nil || len(v.Valid) == 0 || len(v.Malformed) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	return v
}

func TestWireVectors(t *testing.T) {
	vectors := loadVectors(t)
	for _, v := range vectors.Valid {
		ts := hlc.MustParse(v.Text)
		equal(t, "UnixNano", ts.UnixNano(), v.UnixNano)
		equal(t, "Node", ts.Node().String(), v.NodeHex)
		equal(t, "Counter", ts.Counter(), v.Counter)
		equal(t, "Time", ts.Time().UnixNano(), v.UnixNano-int64(v.Counter))
		equal(t, "String", ts.String(), v.Text)
		equal(t, "signed", hlc.MustParse(v.Signed), ts)
		equal(t, "LogValue", slog.AnyValue(ts).Resolve().String(), v.Text)

		binary, _ := ts.MarshalBinary()
		equal(t, "binary", hex.EncodeToString(binary), v.BinaryHex)
		quoted, _ := json.Marshal(ts)
		equal(t, "JSON", string(quoted), strconv.Quote(v.Text))
		value, _ := ts.Value()
		equal[any](t, "SQL", value, v.Text)

		for name, decode := range map[string]func(*hlc.Timestamp) error{
			"binary":     func(to *hlc.Timestamp) error { return to.UnmarshalBinary(binary) },
			"JSON":       func(to *hlc.Timestamp) error { return json.Unmarshal(quoted, to) },
			"SQL string": func(to *hlc.Timestamp) error { return to.Scan(v.Text) },
			"SQL bytes":  func(to *hlc.Timestamp) error { return to.Scan([]byte(v.Text)) },
			"SQL blob":   func(to *hlc.Timestamp) error { return to.Scan(binary) },
		} {
			var got hlc.Timestamp
			if err := decode(&got); err != nil || got != ts {
				t.Errorf("%s gave %v, %v; want %v", name, got, err, ts)
			}
		}
	}
	for _, stamp := range vectors.SameAs.Stamps {
		equal(t, stamp, hlc.MustParse(stamp).String(), vectors.SameAs.Text)
	}
	for _, stamp := range vectors.Malformed {
		if _, err := hlc.Parse(stamp); !errors.Is(err, hlc.ErrMalformed) {
			t.Errorf("Parse(%q) = %v, want ErrMalformed", stamp, err)
		}
	}
}

var stampGrammar = regexp.MustCompile(`^(\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d\.\d{9}[Zz])-([0-9a-fA-F]{16})(~[^,]*)?$`)

// referenceParse is the grammar written with the standard library.
func referenceParse(s string) (hlc.Timestamp, bool) {
	s = strings.TrimSpace(s)
	m := stampGrammar.FindStringSubmatch(s)
	if m == nil || len(s) > 256 {
		return hlc.Timestamp{}, false
	}
	when, err := time.Parse(time.RFC3339Nano, strings.ToUpper(m[1]))
	if err != nil || when.Unix() < 0 || when.After(time.Unix(0, math.MaxInt64)) {
		return hlc.Timestamp{}, false
	}
	node, _ := strconv.ParseUint(m[2], 16, 64)
	return hlc.NewTimestamp(when.UnixNano(), hlc.NodeID(node)), true
}

func checkParse(t *testing.T, s string) {
	t.Helper()
	got, err := hlc.Parse(s)
	want, ok := referenceParse(s)
	if got != want || ok != (err == nil) || !ok && !errors.Is(err, hlc.ErrMalformed) {
		t.Fatalf("Parse(%q) = %v, %v; want %v, %v", s, got, err, want, ok)
	}
}

func TestParseJudgesEveryByteAtEveryPlace(t *testing.T) {
	for _, valid := range []string{
		"2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468",
		"2000-02-29T23:59:59.999999999Z-FFFFFFFF00000000~x",
		"2262-04-11T23:47:16.854775807Z-0000000000000000",
		"1970-01-31T00:00:00.000000000Z-aaaaaaaa99999999",
	} {
		for i := range len(valid) {
			for c := range 256 {
				b := []byte(valid)
				b[i] = byte(c)
				checkParse(t, string(b))
			}
		}
	}
	for _, extra := range []int{208, 209} {
		checkParse(t, " "+at(0).String()+"~"+strings.Repeat("x", extra)+" ")
	}
}

func TestEveryDayRoundTrips(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const day = int64(24 * time.Hour)
	for start := int64(0); start < math.MaxInt64-day; start += day {
		ts := hlc.NewTimestamp(start+random.Int64N(day), hlc.NodeID(random.Uint64()))
		want := fmt.Sprintf("%s-%016x", time.Unix(0, ts.UnixNano()).UTC().Format("2006-01-02T15:04:05.000000000Z"), uint64(ts.Node()))
		if got, err := hlc.Parse(want); ts.String() != want || got != ts {
			t.Fatalf("String = %s, Parse = %v, %v; want %s", ts, got, err, want)
		}
	}
}

func TestByteOrderIsTimestampOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 20_000 {
		a := hlc.NewTimestamp(random.Int64(), hlc.NodeID(random.Uint64()))
		b := hlc.NewTimestamp(a.UnixNano()^random.Int64()>>random.IntN(70), a.Node()^hlc.NodeID(random.Uint64()>>random.IntN(70)))
		binaryA, _ := a.MarshalBinary()
		binaryB, _ := b.MarshalBinary()
		order := a.Compare(b)
		if strings.Compare(a.String(), b.String()) != order || bytes.Compare(binaryA, binaryB) != order ||
			a.Before(b) != (order < 0) || a.After(b) != (order > 0) {
			t.Fatalf("%v and %v are ordered in different ways", a, b)
		}
	}
}

func TestBadEncodingsChangeNothing(t *testing.T) {
	ts := at(0)
	for name, err := range map[string]error{
		"short binary":    ts.UnmarshalBinary(make([]byte, 15)),
		"negative binary": ts.UnmarshalBinary(bytes.Repeat([]byte{0xff}, 16)),
		"empty text":      ts.UnmarshalText(nil),
		"SQL integer":     ts.Scan(int64(5)),
	} {
		if !errors.Is(err, hlc.ErrMalformed) || ts != at(0) {
			t.Errorf("%s gave %v, %v", name, ts, err)
		}
	}
	if err := ts.Scan(nil); err != nil || !ts.IsZero() {
		t.Errorf("NULL gave %v, %v", ts, err)
	}
	equal(t, "zero", hlc.MustParse(ts.String()), ts)

	early := hlc.NewTimestamp(-1, 1)
	equal(t, "String", early.String(), "1969-12-31T23:59:59.999999999Z-0000000000000001")
	equal(t, "Counter", early.Counter(), 999)
	_, textErr := early.MarshalText()
	_, binaryErr := early.MarshalBinary()
	_, sqlErr := early.Value()
	if textErr == nil || binaryErr == nil || sqlErr == nil {
		t.Errorf("a time before 1970 was encoded: %v, %v, %v", textErr, binaryErr, sqlErr)
	}
}

func TestErrorsQuoteLittle(t *testing.T) {
	_, err := hlc.Parse("\x1b[2J\n" + strings.Repeat("\xff", 1<<20))
	if text := err.Error(); len(text) > 500 || strings.ContainsAny(text, "\x1b\n") {
		t.Errorf("unsafe error: %q", text)
	}
}

func FuzzParse(f *testing.F) {
	vectors := loadVectors(f)
	for _, s := range append(vectors.Malformed, vectors.SameAs.Stamps...) {
		f.Add(s)
	}
	f.Fuzz(checkParse)
}

func FuzzUnmarshalBinary(f *testing.F) {
	f.Add(make([]byte, 16))
	f.Fuzz(func(t *testing.T, data []byte) {
		var ts hlc.Timestamp
		if ts.UnmarshalBinary(data) != nil {
			return
		}
		if again, _ := hlc.MustParse(ts.String()).MarshalBinary(); !bytes.Equal(again, data) {
			t.Fatalf("%x came back as %x", data, again)
		}
	})
}
