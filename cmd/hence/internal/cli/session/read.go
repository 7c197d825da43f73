package session

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/timeline"
	"github.com/hence/hence/cmd/hence/internal/unpack"
	"github.com/hence/hence/internal/backport"
)

// A Reading sums up the inputs so far.
type Reading struct {
	Paths                  []string // of the files that were read; "-" is standard input
	Lines, Records, Causes int64
	PassedOver             int64 // lines that hold a stamp which was not read
	Incomplete             bool  // an input may have records that were not read
	Binary                 bool  // an input seems not to be text

	HintCauses bool     // give notice of a field that may hold the causes of a file that has none
	Notices    []string // what has been said about the inputs, each as one line without "hence: "

	repeats  []repeat
	expected []expectation // that no record has met
}

// Place returns FILE:LINE.
func (r *Reading) Place(file int, line int64) string {
	return fmt.Sprintf("%s:%d", Printable(displayName(r.Paths[file])), line)
}

func displayName(path string) string {
	if path == "-" {
		return "stdin"
	}
	return path
}

// Read passes every entry of the inputs to visit, and gives notice of what is odd about
// them. A damaged input does not stop it: in an incident, half a log is better than none.
func (s *Session) Read(inputs []Input, visit func(*Input, *logs.Entry) error) error {
	var size int64
	if !slices.ContainsFunc(inputs, Input.isStream) {
		for _, in := range inputs {
			size += in.Info.Size()
		}
	}
	s.Progress.Start("reading", size)
	defer s.Progress.Start("", 0)

	reader := logs.NewReader(s.Options)
	for _, in := range inputs {
		err := s.open(in, func(f unpack.File) error {
			in, src := in, bufio.NewReader(text.Decode(f))
			if in.Index = len(s.Paths); f.Member {
				in.Path, in.Lane, in.Found = f.Name, timeline.FileLane(f.Name), true
			}
			if in.Found && timeline.IsPage(src) {
				return nil // draw wrote it beside the logs
			}
			s.Paths = append(s.Paths, in.Path)
			summary, err := reader.Read(src, func(e *logs.Entry) error {
				if s.See(e); in.Found && e.InBinary && e.Owner.Seq == 0 {
					return nil
				}
				return visit(&in, e)
			})
			if err == nil {
				s.Sum(in, summary)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	s.EndReading()
	return nil
}

// open calls visit for every file in an input.
func (s *Session) open(in Input, visit func(unpack.File) error) error {
	src, name := s.Stdin, displayName(in.Path)
	if in.Path != "-" {
		f, err := os.Open(in.Path)
		if err != nil && in.Found {
			s.Sum(in, &logs.Summary{Err: FileError("read", "it", err)})
			return nil
		} else if err != nil {
			return FileError("read", in.Path, err)
		}
		defer f.Close()
		src = f
	}
	if in.isStream() {
		const patience = 3 * time.Second
		defer time.AfterFunc(patience, func() {
			s.Notice("%s is still open, and the result comes at its end; to order a live log as it comes, use hence sort -follow", name)
		}).Stop()
	}
	return unpack.Walk(name, src, &s.Progress, visit)
}

// An expectation is a field that a flag names, which some record ought to have.
type expectation struct{ flag, name string }

// Expect has EndReading give notice if no record has the field that a flag names.
func (r *Reading) Expect(flag, name string) {
	if name != "" {
		r.expected = append(r.expected, expectation{flag, name})
	}
}

// See must be shown each entry, Sum each input, and EndReading must come last. Read does all that.
func (r *Reading) See(e *logs.Entry) {
	if len(r.expected) > 0 && e.Stamped() {
		r.expected = slices.DeleteFunc(r.expected, func(x expectation) bool { return e.Has(x.name) || x.flag == "cause-field" && !e.Cause.IsZero() })
	}
}

// Sum counts an input, and gives at most one notice for each kind of flaw in it.
func (s *Session) Sum(in Input, sum *logs.Summary) {
	for _, n := range sum.Notices() {
		s.report(in.Path, n)
	}
	if s.HintCauses && sum.Causes == 0 && sum.CauseHint.Line > 0 {
		s.report(in.Path, sum.CauseHint)
	}
	s.Lines, s.Records, s.Causes, s.PassedOver = s.Lines+sum.Lines, s.Records+sum.Records, s.Causes+sum.Causes, s.PassedOver+sum.PassedOver()
	s.Incomplete, s.Binary = s.Incomplete || sum.Missed(), s.Binary || sum.Binary() && !in.Found
}

// EndReading gives the notices that are about all inputs, and sets Exit.
func (s *Session) EndReading() {
	for _, r := range s.repeats {
		if r.files > MostShown {
			s.say(fmt.Sprintf("and in %s: %s", Count(r.files-MostShown, "more file"), strings.TrimSuffix(r.kind, ": ")))
		}
	}
	for _, x := range s.expected {
		if s.Records > 0 {
			s.say(fmt.Sprintf("no record has the field %.80q; see that -%s is spelled as in the log, with dots to reach into objects", x.name, x.flag))
		}
	}
	if len(s.Paths) == 0 {
		s.Notice("no stamps: the input holds no files")
	}
	if s.Incomplete || s.Records == 0 {
		s.Exit = ExitUnusable
	}
}

// MostShown is how many notices of one kind are given. The others are counted.
const MostShown = 5

// A repeat counts the files that have had a notice of one kind.
type repeat struct {
	kind   string
	atLine bool // so that files without any stamp cannot hide one with a stamp that was not read
	files  int
}

// report gives a notice about a file, unless enough others have had its kind.
func (s *Session) report(path string, n logs.Notice) {
	i := slices.IndexFunc(s.repeats, func(r repeat) bool { return r.kind == n.Kind && r.atLine == (n.Line > 0) })
	if i < 0 {
		i, s.repeats = len(s.repeats), append(s.repeats, repeat{kind: n.Kind, atLine: n.Line > 0})
	}
	if path = displayName(path); n.Line > 0 {
		path = fmt.Sprintf("%s:%d", path, n.Line)
	}
	if n.Count > 1 {
		n.Detail += fmt.Sprintf(" (and %s)", Count(n.Count-1, "more line"))
	}
	if s.repeats[i].files++; s.repeats[i].files <= MostShown {
		s.say(path + ": " + n.Kind + n.Detail)
	}
}

func (s *Session) say(line string) {
	s.Notices = append(s.Notices, line)
	s.Notice("%s", line)
}

// An Input is a file, or standard input if its Path is "-".
type Input struct {
	Path  string
	Info  fs.FileInfo // nil if standard input is no file
	Found bool        // it was in a directory or an archive, which hold other things than logs too
	Lane  string      // the service that its name suggests
	Index int         // in Reading.Paths, while it is read
}

func (in Input) isStream() bool { return in.Info == nil || !in.Info.Mode().IsRegular() }

// StatOf describes the file behind a reader or writer, or returns nil.
func StatOf(stream any) (info fs.FileInfo) {
	if f, ok := stream.(*os.File); ok {
		info, _ = f.Stat() // it is nil after a failure
	}
	return info
}

// Inputs looks at all files in Args before any is read, so that a mistyped last name does
// not cost the time of reading the others. With distinct, it leaves out a file that is named again.
func (s *Session) Inputs(distinct bool) (inputs []Input, err error) {
	if len(s.Args) == 0 && IsTerminal(s.Stdin) {
		return nil, UsageError("no input; name some log files, or pipe logs in")
	} else if len(s.Args) == 0 {
		s.Args = []string{"-"}
	}
	var all []Input
	for _, arg := range s.Args {
		paths, _ := filepath.Glob(arg)                    // a bad pattern is a plain name
		if runtime.GOOS != "windows" || len(paths) == 0 { // other systems' shells expand *.log
			paths = []string{arg}
		}
		for _, path := range paths {
			in := Input{Path: path}
			if in.Info, err = os.Stat(path); path == "-" {
				in.Info = StatOf(s.Stdin)
			} else if err != nil {
				return nil, FileError("read", path, err)
			}
			all = s.appendFiles(all, in, fileSet{})
		}
	}
	paths, seen := []string{}, fileSet{}
	for _, in := range all {
		if distinct && !seen.add(in.Info) {
			s.report(in.Path, logs.Notice{Kind: "the same file is given twice; reading it once"})
		} else {
			inputs, paths = append(inputs, in), append(paths, in.Path)
		}
	}
	for i, lane := range timeline.FileLanes(paths) {
		inputs[i].Lane = lane
	}
	return inputs, nil
}

// appendFiles appends a file, or those below a directory in the order of their names.
// It follows links, of which /var/log/containers is made, but takes each file once.
func (s *Session) appendFiles(inputs []Input, in Input, seen fileSet) []Input {
	if !seen.add(in.Info) {
		return inputs
	} else if in.Info == nil || !in.Info.IsDir() {
		return append(inputs, in)
	}
	entries, err := os.ReadDir(in.Path)
	if err != nil {
		return append(inputs, Input{Path: in.Path, Found: true}) // reading it gives the notice
	}
	for _, entry := range entries {
		found := Input{Path: filepath.Join(in.Path, entry.Name()), Found: true}
		switch found.Info, err = os.Stat(found.Path); {
		case errors.Is(err, fs.ErrNotExist):
			s.report(found.Path, logs.Notice{Kind: "left out: it is a link to nothing"})
		case entry.Name() == ".git", os.SameFile(found.Info, StatOf(s.Stdout)):
		case err != nil, found.Info.IsDir(), found.Info.Mode().IsRegular():
			inputs = s.appendFiles(inputs, found, seen)
		default: // opening a pipe would wait for ever
			s.report(found.Path, logs.Notice{Kind: "left out: it is no regular file; name it by itself to read it"})
		}
	}
	return inputs
}

// A fileSet holds files by their size, which spares most comparisons.
type fileSet map[int64][]fs.FileInfo

// add reports whether the file is new to the set, as one without a description always is.
func (set fileSet) add(info fs.FileInfo) bool {
	if info == nil {
		return true
	}
	alike := set[info.Size()]
	set[info.Size()] = append(alike, info)
	return !slices.ContainsFunc(alike, func(other fs.FileInfo) bool { return os.SameFile(info, other) })
}

// FileError says what could not be done to a file, and why.
func FileError(verb, path string, err error) error {
	if pathErr, ok := backport.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot %s %s: %w", verb, path, err)
}
