package cli

import (
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/backport"
)

const inputHelp = `
Input is JSON lines or logfmt, also mixed, coloured, gzipped or in UTF-16; bare,
behind the prefixes of docker compose logs and kubectl logs, or in Docker's
json-file wrapper. Without FILE, or with -, it is standard input.
`

func stampFlag(flags *flag.FlagSet, f *logs.Fields) {
	flags.StringVar(&f.Stamp, "field", hlc.Header, "the `name` of the field with the record's stamp; a.b reaches into an object")
}

func detailFlags(flags *flag.FlagSet, f *logs.Fields) {
	stampFlag(flags, f)
	flags.StringVar(&f.Cause, "cause-field", "", "the `name` of the field with the cause (default: hlc_cause, or -field plus _cause)")
	flags.StringVar(&f.Time, "time-field", "", "the `name` of the field with the wall time (default: time, ts, timestamp and the like)")
	flags.StringVar(&f.Service, "service-field", "", "the `name` of the field with the service (default: service, app and the like)")
}

// An input is a file, or standard input if its path is "-".
type input struct {
	path string
	info fs.FileInfo // nil if standard input is no file
}

func (in input) name() string {
	if in.path == "-" {
		return "stdin"
	}
	return in.path
}

func (in input) is(other fs.FileInfo) bool {
	return in.info != nil && other != nil && os.SameFile(in.info, other)
}

// statOf describes the file behind a reader or writer, or returns nil.
func statOf(stream any) fs.FileInfo {
	if f, ok := stream.(*os.File); ok {
		if info, err := f.Stat(); err == nil {
			return info
		}
	}
	return nil
}

// inputs looks at all files before any is read, so that a mistyped last name
// does not cost the time of reading the others.
func (s *session) inputs(paths []string) ([]input, error) {
	if len(paths) == 0 {
		if isTerminal(s.Stdin) {
			return nil, usageError("no input; name some log files, or pipe logs in")
		}
		paths = []string{"-"}
	}
	var inputs []input
	for _, path := range expand(paths) {
		in := input{path: path, info: statOf(s.Stdin)}
		if path != "-" {
			var err error
			if in.info, err = os.Stat(path); err != nil {
				return nil, fileError("read", path, err)
			}
			if in.info.IsDir() {
				return nil, fmt.Errorf("%s is a directory; name the files in it, as in %s", path, filepath.Join(path, "*"))
			}
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

// expand does for Windows what other systems' shells do with *.log.
func expand(paths []string) (expanded []string) {
	if runtime.GOOS != "windows" {
		return paths
	}
	for _, path := range paths {
		matches, _ := filepath.Glob(path) // a bad pattern is a plain name
		if len(matches) == 0 {
			matches = []string{path}
		}
		expanded = append(expanded, matches...)
	}
	return expanded
}

// distinctInputs is inputs less the repeats, whose records are no second events.
func (s *session) distinctInputs(paths []string) (distinct []input, err error) {
	inputs, err := s.inputs(paths)
	for _, in := range inputs {
		if slices.ContainsFunc(distinct, func(d input) bool { return d.path == in.path || d.is(in.info) }) {
			s.notice("%s: the same file is given twice; reading it once", in.name())
		} else {
			distinct = append(distinct, in)
		}
	}
	return distinct, err
}

func fileError(verb, path string, err error) error {
	if pathErr, ok := backport.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot %s %s: %w", verb, path, err)
}

// A reading sums up all inputs.
type reading struct {
	lines, records int64
	incomplete     bool // an input could not be read to its end
	binary         bool // an input seems not to be text
}

// exitCode is that of a command that found nothing else wrong.
func (r reading) exitCode() int {
	if r.incomplete || r.records == 0 {
		return exitUnusable
	}
	return exitOK
}

// read passes every line of the inputs to visit, and gives notice of what is
// odd about them. A damaged input does not stop it: in an incident, half a log
// is better than none.
func (s *session) read(inputs []input, fields logs.Fields, visit func(file int, e *logs.Entry) error) (reading, error) {
	if fields.Stamp == "" {
		return reading{}, usageError("-field needs the name of a field")
	}
	s.progress.start("reading", totalSize(inputs))
	defer s.progress.stop()

	var all reading
	reader := logs.NewReader(fields)
	for i, in := range inputs {
		src := io.NopCloser(s.Stdin)
		if in.path != "-" {
			var err error
			if src, err = os.Open(in.path); err != nil {
				return all, fileError("read", in.path, err)
			}
		}
		summary, err := reader.Read(io.TeeReader(src, s.progress), func(e *logs.Entry) error { return visit(i, e) })
		_ = src.Close() // it was only read
		if err != nil {
			return all, err
		}
		s.describe(in.name(), fields.Stamp, &summary)
		all.lines += summary.Lines
		all.records += summary.Records
		all.incomplete = all.incomplete || summary.Err != nil
		all.binary = all.binary || summary.Binary()
	}
	return all, nil
}

// totalSize returns 0 if it cannot be known.
func totalSize(inputs []input) (total int64) {
	for _, in := range inputs {
		if in.info == nil || !in.info.Mode().IsRegular() {
			return 0
		}
		total += in.info.Size()
	}
	return total
}

// describe gives at most one notice for each kind of flaw in an input.
func (s *session) describe(name, field string, sum *logs.Summary) {
	switch {
	case sum.Err != nil && sum.Lines == 0:
		s.notice("%s: %v", name, sum.Err)
		return
	case sum.Err != nil:
		s.notice("%s: only %s could be read: %v", name, count(sum.Lines, "line"), sum.Err)
	}
	if sum.Records == 0 {
		s.notice("%s: no stamps in a field %q: %s", name, field, sum.WhyNoStamps())
		return
	}
	for _, flaw := range []struct {
		logs.Finding
		text string
	}{
		{sum.BadStamps, "the stamp is unusable, so the line counts as part of the record before it: "},
		{sum.BadCauses, "the cause is unusable, and is ignored: "},
		{sum.Strays, "the line counts as part of the record before it; it has a timestamp, but "},
		{sum.CutOff, "the JSON is cut off or broken; the fields before the break count"},
		{sum.Zeros, "the line has NUL bytes and no stamp; it is binary data, or UTF-16 appended to a file in another encoding"},
		{sum.InvalidUTF8, "invalid UTF-8 is left as it is; if the file is in a legacy encoding, convert it with iconv"},
	} {
		more := ""
		if flaw.Count > 1 {
			more = fmt.Sprintf(" (and %s)", count(flaw.Count-1, "more line"))
		}
		if flaw.Count > 0 {
			s.notice("%s:%d: %s%s%s", name, flaw.Line, flaw.text, flaw.Detail, more)
		}
	}
}
