package timeline

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"strings"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
	//go:embed page.js
	pageJS string
)

// IsPage reports whether r starts with a page that this package wrote. It consumes nothing.
func IsPage(r *bufio.Reader) bool {
	head, _ := r.Peek(1 << 10) // a shorter file is no page
	return bytes.HasPrefix(head, []byte("<!DOCTYPE html>")) && bytes.Contains(head, []byte("<title>hence timeline</title>"))
}

// pageData is what page.js reads.
type pageData struct {
	Files  []string `json:"files"`
	Lanes  []string `json:"lanes"`
	Events []*event `json:"events"` // in timestamp order
}

func (t *Timeline) data(files []string) pageData {
	t.link()
	for _, ev := range t.events {
		ev.Text = string(ev.text)
	}
	return pageData{Files: files, Lanes: t.assignLanes(files), Events: t.events}
}

// Page returns the HTML page and its number of lanes. files names the inputs.
//
// Log text reaches the page only as JSON, which html/template escapes so that
// it cannot end its script element, and page.js only ever sets it as text.
// Behind that, the page's policy allows no script but its own, and no request.
func (t *Timeline) Page(files []string) (html []byte, lanes int, err error) {
	page, err := template.New("page").Parse(pageHTML)
	if err != nil {
		return nil, 0, err
	}
	// A browser hashes the script after it has turned CRLF into LF.
	script := strings.ReplaceAll(pageJS, "\r", "")
	sum := sha256.Sum256([]byte(script))
	data := t.data(files)

	var b bytes.Buffer
	err = page.Execute(&b, struct {
		Style      template.CSS
		Script     template.JS
		ScriptHash string
		Data       pageData
	}{template.CSS(pageCSS), template.JS(script), base64.StdEncoding.EncodeToString(sum[:]), data})
	return b.Bytes(), len(data.Lanes), err
}
