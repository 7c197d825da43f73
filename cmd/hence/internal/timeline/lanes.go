package timeline

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/hence/hence/hlc"
)

// assignLanes gives each event its lane, and returns the lanes' names in the
// order in which they first act.
func (t *Timeline) assignLanes(files []string) (lanes []string) {
	// A process is one service, even if only some of its records say which.
	serviceOf := map[hlc.NodeID]string{}
	for _, ev := range t.events {
		node := ev.Stamp.Node()
		serviceOf[node] = cmp.Or(serviceOf[node], ev.service)
	}
	byFile := FileLanes(files)
	if len(files) == 1 && len(serviceOf) > 1 {
		byFile[0] = "" // one file of many nodes is a merged log, and its name says nothing
	}
	index := map[string]int{}
	for _, ev := range t.events {
		node := ev.Stamp.Node()
		name := cmp.Or(ev.service, serviceOf[node], ev.source, byFile[ev.File], node.String())
		if _, ok := index[name]; !ok {
			index[name], lanes = len(lanes), append(lanes, name)
		}
		ev.Lane = index[name]
	}
	return lanes
}

// FileLanes returns the service that each file's name suggests, or "" where
// it suggests none. "-" is standard input.
func FileLanes(files []string) []string {
	lanes := make([]string, len(files))
	dirOf, ambiguous := map[string]string{}, map[string]bool{}
	for i, file := range files {
		name := FileLane(file)
		if dir, ok := dirOf[name]; ok && dir != filepath.Dir(file) {
			ambiguous[name] = true
		}
		lanes[i], dirOf[name] = name, filepath.Dir(file)
	}
	for i, name := range lanes {
		if name != "" && ambiguous[name] {
			lanes[i] = filepath.Base(filepath.Dir(files[i])) + "/" + name
		}
	}
	return lanes
}

// FileLane is FileLanes for a file that need not be told from others.
func FileLane(file string) string {
	if file == "-" || strings.HasPrefix(file, "/dev/") || strings.HasPrefix(file, "/proc/") {
		return ""
	}
	// Take off what rotation, compression and Docker add to a name.
	name := filepath.Base(file)
	for {
		rest := name
		if at := strings.LastIndexFunc(name, func(r rune) bool { return r != '-' && !unicode.IsDigit(r) }); at >= 0 {
			switch tail := name[at+1:]; {
			case name[at] == '.' && tail != "" && tail[0] != '-':
				rest = name[:at]
			case len(tail) > 1 && tail[0] == '-' && tail[1] != '-':
				rest = name[:at+1]
			}
		}
		ext := filepath.Ext(rest)
		if !slices.Contains([]string{".log", ".json", ".jsonl", ".ndjson", ".logfmt", ".txt", ".out", ".csv", ".tsv", ".gz", ".zst", ".bz2"}, ext) {
			break
		}
		name = strings.TrimSuffix(rest, ext)
	}
	if name != filepath.Base(file) {
		name = strings.TrimSuffix(name, "-json")
	}
	if isContainerID := len(name) == 64 && strings.Trim(name, "0123456789abcdef") == ""; isContainerID {
		return name[:12]
	}
	return name
}
