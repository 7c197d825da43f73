package session

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/cmd/hence/internal/timeline"
	"github.com/hence/hence/internal/backport"
)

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
