package otelprop_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"

	"github.com/hence/hence/clocks"
	"github.com/hence/hence/clocks/vector"
	"github.com/hence/hence/internal/backport/synctest"
	"github.com/hence/hence/otelprop"
)

// receiveVectors gives header values to a new clock, and returns the errors reported too.
func receiveVectors(values ...string) (receipt otelprop.Receipt[vector.Vector], reported []error) {
	p := otelprop.Carry("vc", vector.New("me"), otelprop.WithErrorHandler(func(err error) { reported = append(reported, err) }))
	receipt, _ = p.FromContext(p.Extract(context.Background(), propagation.HeaderCarrier(http.Header{"Vc": values})))
	return receipt, reported
}

func TestCarryGolden(t *testing.T) {
	golden, err := os.ReadFile("testdata/carry.txt")
	if err != nil {
		t.Fatal(err)
	}
	clock, headers := vector.New("é 100%,\x7f"), propagation.MapCarrier{"vc": "stale"}
	if _, err := clock.Update(vector.New("a").Now()); err != nil {
		t.Fatal(err)
	}
	otelprop.Carry("vc", clock).Inject(t.Context(), headers)
	if want := strings.TrimSpace(string(golden)); headers["vc"] != want {
		t.Errorf("got %s, want %s", headers["vc"], want)
	}
	if got, _ := receiveVectors(headers["vc"]); got.Err != nil || got.Remote.Compare(clock.Peek()) != clocks.Equal {
		t.Errorf("it came back as %v", got)
	}
}

func TestCarryExtract(t *testing.T) {
	for what, c := range map[string]struct {
		values []string
		local  string
		err    error
	}{
		"none":         {nil, `{"me":1}`, nil},
		"repeated":     {[]string{`{"a":1}`, `{"b":1}`}, `{"a":1,"b":1,"me":2}`, nil},
		"folded":       {[]string{`{"a":1}, {"b":1}`}, `{"a":1,"b":1,"me":2}`, nil},
		"good and bad": {[]string{`{"a":1}`, `junk`}, `{"a":1,"me":1}`, clocks.ErrMalformed},
		"bad escape":   {[]string{`%zz`}, `{"me":1}`, clocks.ErrMalformed},
		"forged":       {[]string{`{"a":18446744073709551615}`}, `{"me":1}`, clocks.ErrTooFarAhead},
		"long":         {[]string{strings.Repeat("x", 4097)}, `{"me":1}`, clocks.ErrTooLarge},
		"flood":        {[]string{strings.Repeat(`{},`, 100_000)}, `{"me":16}`, clocks.ErrTooLarge},
	} {
		got, reported := receiveVectors(c.values...)
		if got.Local.String() != c.local || !errors.Is(got.Err, c.err) || !errors.Is(errors.Join(reported...), c.err) {
			t.Errorf("%s: got %v, and reported %v", what, got, reported)
		}
	}
}

func TestCarryKeepsClocksApart(t *testing.T) {
	a, b := otelprop.Carry("a", vector.New("a")), otelprop.Carry("b", vector.New("b"))
	ctx := a.Extract(t.Context(), propagation.MapCarrier{})
	if receipt, ok := b.FromContext(ctx); ok {
		t.Errorf("got the other propagator's receipt %v", receipt)
	}
}

func TestCarryLeavesOutWhatIsTooLargeAndSaysSo(t *testing.T) {
	var reported []error
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { reported = append(reported, err) }))
	t.Cleanup(func() { otel.SetErrorHandler(otel.ErrorHandlerFunc(func(error) {})) })
	synctest.Test(t, func(t *testing.T) {
		p, headers := otelprop.Carry("vc", vector.New("a long name"), otelprop.WithMaxHeaderSize(10)), propagation.MapCarrier{}
		for range 61 {
			p.Inject(t.Context(), headers)
			time.Sleep(time.Second)
		}
		if len(headers) != 0 || len(reported) != 2 || !errors.Is(reported[0], clocks.ErrTooLarge) ||
			!strings.Contains(reported[1].Error(), "59 more") {
			t.Errorf("sent %v, and reported %v", headers, reported)
		}
	})
}

func TestCarryPassesOnNoEarlierTimestamp(t *testing.T) {
	forwarded := propagation.MapCarrier{"vc": `{"a":1}`}
	otelprop.Carry("vc", vector.New("b"), otelprop.WithMaxHeaderSize(1), otelprop.WithErrorHandler(func(error) {})).Inject(t.Context(), forwarded)
	if got, reported := receiveVectors(forwarded["vc"]); !got.Remote.IsZero() || reported != nil {
		t.Errorf("got %v, and reported %v", got, reported)
	}
}

func TestCarryPanicsOnSenselessArguments(t *testing.T) {
	for _, c := range []struct {
		header string
		clock  *vector.Clock
	}{{"vc", nil}, {"", vector.New("a")}, {"v C", vector.New("a")}, {"hlc", vector.New("a")}} {
		func() {
			defer func() {
				if message := fmt.Sprint(recover()); !strings.HasPrefix(message, "otelprop.Carry: ") {
					t.Errorf("header %q: the panic is %s", c.header, message)
				}
			}()
			otelprop.Carry(c.header, c.clock)
		}()
	}
}

func FuzzCarry(f *testing.F) {
	f.Add(`{"a":1%2C"me":7}, %`)
	f.Fuzz(func(t *testing.T, value string) {
		if got, _ := receiveVectors(value); got.Local.Compare(got.Remote) != clocks.After {
			t.Fatalf("%v is not after %v", got.Local, got.Remote)
		}
	})
}

func ExampleCarry() {
	ctx := context.Background()
	sender := otelprop.Carry("vector-clock", vector.New("paris"))
	receiver := otelprop.Carry("vector-clock", vector.New("tokyo"))

	// otelhttp, natsmw and kafkamw make these two calls for you.
	headers := propagation.MapCarrier{}
	sender.Inject(ctx, headers)
	ctx = receiver.Extract(ctx, headers)

	receipt, _ := receiver.FromContext(ctx)
	fmt.Println(receipt.Remote, receipt.Local, receipt.Err)
	// Output: {"paris":1} {"paris":1,"tokyo":1} <nil>
}
