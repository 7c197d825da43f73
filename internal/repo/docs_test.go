package repo_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// filesEndingIn returns the text of the repository's files, by path.
func filesEndingIn(t *testing.T, suffix string) map[string]string {
	t.Helper()
	files, repo := map[string]string{}, os.DirFS(root)
	err := fs.WalkDir(repo, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "testdata", "node_modules"}, entry.Name()):
			return fs.SkipDir
		case strings.HasSuffix(name, suffix):
			data, err := fs.ReadFile(repo, name)
			files[name] = strings.ReplaceAll(string(data), "\r\n", "\n")
			return err
		}
		return nil
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("no %s files: %v", suffix, err)
	}
	return files
}

func unindented(text string) string {
	var lines []string
	for line := range strings.Lines(text) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return "\n" + strings.Join(lines, "\n") + "\n"
}

func TestGoBlocksAreCompiledCode(t *testing.T) {
	var code strings.Builder
	for _, text := range filesEndingIn(t, ".go") {
		code.WriteString(unindented(text))
	}
	goBlock, blocks := regexp.MustCompile("(?s)```go\n(.*?)```"), 0
	for page, text := range filesEndingIn(t, ".md") {
		for _, block := range goBlock.FindAllStringSubmatch(text, -1) {
			if blocks++; !strings.Contains(code.String(), unindented(block[1])) {
				t.Errorf("%s: no Go file has these lines:\n%s", page, block[1])
			}
		}
	}
	if blocks == 0 {
		t.Error("found no Go block")
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#\s]*)(?:#([^)]*))?\)`)
	fenced := regexp.MustCompile("(?s)```.*?```")
	pages := filesEndingIn(t, ".md")
	for page, text := range pages {
		for _, m := range link.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
			target := page
			if m[1] != "" {
				target = path.Join(path.Dir(page), m[1])
			}
			if _, err := os.Stat(path.Join(root, target)); err != nil || m[2] != "" && !slices.Contains(anchors(pages[target]), m[2]) {
				t.Errorf("%s: broken link %s", page, m[0])
			}
		}
		if page != "README.md" && !strings.Contains(pages["README.md"], "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
	}
}

func anchors(text string) []string {
	var all []string
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(text, -1) {
		all = append(all, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return all
}
