package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs"
	"github.com/hence/hence/internal/backport"
)

// An input is a file, or standard input if its path is "-".
type input struct {
	path string
	info fs.FileInfo // nil if standard input is no file

	inDirectory bool // it was found, not named
}

func (in input) name() string { return displayName(in.path) }

func displayName(path string) string {
	if path == "-" {
		return "stdin"
	}
	return path
}

func paths(inputs []input) []string {
	paths := make([]string, len(inputs))
	for i, in := range inputs {
		paths[i] = in.path
	}
	return paths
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
				inputs = s.appendDirectory(inputs, path, fileSet{})
				continue
			}
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

// appendDirectory appends the files below dir, in the order of their names. It
// follows links, of which /var/log/containers is made, but takes each file once.
func (s *session) appendDirectory(inputs []input, dir string, seen fileSet) []input {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return append(inputs, input{path: dir, inDirectory: true}) // reading it gives the notice
	}
	if info, err := os.Stat(dir); err == nil {
		seen.add(info)
	}
	output := statOf(s.Stdout)
	for _, entry := range entries {
		in := input{path: filepath.Join(dir, entry.Name()), inDirectory: true}
		switch in.info, err = os.Stat(in.path); {
		case errors.Is(err, fs.ErrNotExist):
			s.report(in.path, logs.Notice{Kind: "left out: it is a link to nothing"})
		case err != nil:
			inputs = append(inputs, in)
		case entry.Name() == ".git", in.is(output), !seen.add(in.info):
		case in.info.IsDir():
			inputs = s.appendDirectory(inputs, in.path, seen)
		case in.info.Mode().IsRegular():
			inputs = append(inputs, in)
		default: // opening a pipe would wait for ever
			s.report(in.path, logs.Notice{Kind: "left out: it is no regular file; name it by itself to read it"})
		}
	}
	return inputs
}

// A fileSet holds files by their size, which spares most comparisons.
type fileSet map[int64][]fs.FileInfo

// add reports whether the file is new to the set.
func (set fileSet) add(info fs.FileInfo) bool {
	alike := set[info.Size()]
	if slices.ContainsFunc(alike, func(other fs.FileInfo) bool { return os.SameFile(info, other) }) {
		return false
	}
	set[info.Size()] = append(alike, info)
	return true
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
	named, seen := map[string]bool{}, fileSet{}
	for _, in := range inputs {
		if named[in.path] || in.info != nil && !seen.add(in.info) {
			s.report(in.name(), logs.Notice{Kind: "the same file is given twice; reading it once"})
		} else {
			distinct, named[in.path] = append(distinct, in), true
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
