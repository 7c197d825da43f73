package timeline

import (
	"cmp"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/hence/hence/hlc"
)

// assignLanes gives each event its lane, and returns the lanes' names in the
// order in which they first act.
func (t *Timeline) assignLanes() (lanes []string) {
	// A process is one service, even if only some of its records say which.
	serviceOf := map[hlc.NodeID]string{}
	for _, ev := range t.events {
		node := ev.Stamp.Node()
		serviceOf[node] = cmp.Or(serviceOf[node], ev.service)
	}
	byFile := FileLanes(t.files)
	if len(t.files) == 1 && len(serviceOf) > 1 {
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
	// What rotation, compression and Docker add to a name.
	suffix := regexp.MustCompile(`(-json)?(\.(log|jsonl?|ndjson|logfmt|txt|out|gz)([-.]\d[-\d]*)?)+$`)
	containerID := regexp.MustCompile(`^[0-9a-f]{64}$`)

	lanes := make([]string, len(files))
	dirOf, ambiguous := map[string]string{}, map[string]bool{}
	for i, file := range files {
		if file == "-" || strings.HasPrefix(file, "/dev/") || strings.HasPrefix(file, "/proc/") {
			continue
		}
		name := suffix.ReplaceAllString(filepath.Base(file), "")
		if containerID.MatchString(name) {
			name = name[:12]
		}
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
