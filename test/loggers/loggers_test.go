package loggers_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/sirupsen/logrus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlclog"
	"github.com/hence/hence/hlc/hlctest"
)

// A logger writes a record with a message and one field.
type logger func(w io.Writer) func(message, value string)

func zapWith(encoder zapcore.Encoder) logger {
	return func(w io.Writer) func(string, string) {
		l := zap.New(zapcore.NewCore(encoder, zapcore.AddSync(w), zap.InfoLevel), zap.AddCaller(), zap.AddStacktrace(zap.ErrorLevel))
		return func(message, value string) { l.Error(message, zap.String("note", value)) }
	}
}

func zerologWith(format func(io.Writer) io.Writer) logger {
	return func(w io.Writer) func(string, string) {
		l := zerolog.New(format(w)).With().Timestamp().Logger()
		return func(message, value string) { l.Info().Str("note", value).Msg(message) }
	}
}

func logrusWith(formatter logrus.Formatter) logger {
	return func(w io.Writer) func(string, string) {
		l := &logrus.Logger{Out: w, Formatter: formatter, Level: logrus.InfoLevel}
		return func(message, value string) { l.WithField("note", value).Info(message) }
	}
}

func logWith(prefix string, flags int) logger {
	return func(w io.Writer) func(string, string) {
		l := log.New(w, prefix, flags)
		return func(message, value string) { l.Printf("%s note=%q", message, value) }
	}
}

func loggers() map[string]logger {
	return map[string]logger{
		"zap JSON":            zapWith(zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())),
		"zap console":         zapWith(zapcore.NewConsoleEncoder(zap.NewDevelopmentEncoderConfig())),
		"zap console, epoch":  zapWith(zapcore.NewConsoleEncoder(zap.NewProductionEncoderConfig())),
		"zerolog JSON":        zerologWith(func(w io.Writer) io.Writer { return w }),
		"zerolog console":     zerologWith(func(w io.Writer) io.Writer { return zerolog.ConsoleWriter{Out: w} }),
		"logrus JSON":         logrusWith(&logrus.JSONFormatter{}),
		"logrus JSON, pretty": logrusWith(&logrus.JSONFormatter{PrettyPrint: true}),
		"logrus text":         logrusWith(&logrus.TextFormatter{}),
		"logrus colours":      logrusWith(&logrus.TextFormatter{ForceColors: true}),
		"log":                 logWith("", log.LstdFlags),
		"log with a prefix":   logWith("api: ", log.LstdFlags|log.Lshortfile),
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var tool string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "loggers")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	tool = filepath.Join(dir, "hence.exe")
	if out, err := exec.Command("go", "build", "-o", tool, "github.com/hence/hence/cmd/hence").CombinedOutput(); err != nil {
		log.Panicf("%v: %s", err, out)
	}
	m.Run()
}

func hence(args ...string) (string, error) {
	out, err := exec.Command(tool, args...).Output()
	return string(out), err
}

const quoted = "2020-01-02T03:04:05.000000000Z-0000000000000009"

// converse has two services, one a minute slow, log m1 to m6 in turns of two records.
func converse(t *testing.T, newLogger logger) (logs [2]bytes.Buffer) {
	clocks := [2]*hlc.Clock{hlc.New(quiet), hlc.New(quiet, hlc.WithSource(hlctest.NewOffset(-time.Minute)))}
	for turn := range 3 {
		side := turn % 2
		clocks[side].Receive(clocks[1-side].Stamp())
		write := newLogger(hlclog.NewWriter(&logs[side], clocks[side]))
		write(fmt.Sprintf("m%d", 2*turn+1), "saw hlc="+quoted+" there")
		write(fmt.Sprintf("m%d\nsecond line\n\tthird line", 2*turn+2), "")
	}
	return logs
}

func TestEachRecordGetsOneStampAndSorts(t *testing.T) {
	dir := t.TempDir()
	fields, messages := regexp.MustCompile(`(hlc=|"hlc":")20(2[1-9]|[3-9]\d)-`), regexp.MustCompile(`(?:\b|\[\d*m)(m\d)\b`)
	for name, newLogger := range loggers() {
		t.Run(name, func(t *testing.T) {
			logs, args := converse(t, newLogger), []string{"sort"}
			all := logs[1].String() + logs[0].String()
			if n := len(fields.FindAllString(all, -1)); n != 6 {
				t.Fatalf("%d stamps in\n%s", n, all)
			}
			for records := json.NewDecoder(strings.NewReader(all)); strings.Contains(name, "JSON") && records.More(); {
				var record struct{ HLC hlc.Timestamp }
				if check(t, records.Decode(&record)); record.HLC.IsZero() {
					t.Fatalf("a record has no stamp in\n%s", all)
				}
			}

			for i := range logs {
				args = append(args, filepath.Join(dir, fmt.Sprint(i, ".log")))
				check(t, os.WriteFile(args[i+1], logs[i].Bytes(), 0o600))
			}
			sorted, err := hence(args...)
			var got []string
			for _, match := range messages.FindAllStringSubmatch(sorted, -1) {
				got = append(got, match[1])
			}
			if err != nil || !slices.Equal(got, []string{"m1", "m2", "m3", "m4", "m5", "m6"}) || strings.Count(sorted, "third line") != 3 {
				t.Errorf("hence sort: %v, %q from\n%s", err, got, all)
			}
		})
	}
}

func TestZapFlushesABufferBeneath(t *testing.T) {
	var file bytes.Buffer
	clock, encoder := hlc.New(), zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())
	buffer := &zapcore.BufferedWriteSyncer{WS: zapcore.AddSync(&file), FlushInterval: time.Hour}
	defer func() { check(t, buffer.Stop()) }()

	out := hlclog.NewWriter(buffer, clock) // or os.Stderr
	logger := zap.New(zapcore.NewCore(encoder, zapcore.AddSync(out), zap.InfoLevel))

	logger.Info("packed")
	logged := clock.Now()
	check(t, logger.Sync())
	var record struct{ HLC hlc.Timestamp }
	if check(t, json.Unmarshal(file.Bytes(), &record)); record.HLC.IsZero() || !record.HLC.Before(logged) {
		t.Errorf("%s is not from before %v", &file, logged)
	}
}
