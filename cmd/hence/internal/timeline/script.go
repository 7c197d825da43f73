package timeline

import (
	"embed"
	"regexp"
	"strings"
)

//go:embed page
var sources embed.FS

var (
	importLine = regexp.MustCompile(`(?m)^import \{[\w$, ]+\} from "\./(\w+\.js)";\n`)
	exportWord = regexp.MustCompile(`(?m)^export `)
)

// source returns a file of the page, with the line ends that a browser hashes.
func source(name string) string {
	text, err := sources.ReadFile("page/" + name)
	if err != nil {
		panic(err) // the names are this package's own
	}
	return strings.ReplaceAll(string(text), "\r", "")
}

// script joins main.js and all that it imports, each module after those that it
// needs, since a page that is one file cannot load modules. They come to share
// one scope: so an import is one line of plain names, and no two modules
// declare the same name. A test checks both.
func script() string {
	joined, seen := []string{`"use strict";`}, map[string]bool{}
	var add func(name string)
	add = func(name string) {
		if seen[name] {
			return
		}
		seen[name] = true
		text := source(name)
		for _, match := range importLine.FindAllStringSubmatch(text, -1) {
			add(match[1])
		}
		joined = append(joined, exportWord.ReplaceAllString(importLine.ReplaceAllString(text, ""), ""))
	}
	add("main.js")
	return strings.Join(joined, "\n")
}
