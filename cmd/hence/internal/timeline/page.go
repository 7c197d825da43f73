package timeline

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"html/template"
)

// IsPage reports whether r starts with a page that this package wrote. It consumes nothing.
func IsPage(r *bufio.Reader) bool {
	head, _ := r.Peek(1 << 10) // a shorter file is no page
	return bytes.HasPrefix(head, []byte("<!DOCTYPE html>")) && bytes.Contains(head, []byte("<title>hence timeline</title>"))
}

// pageData is what page/data.js reads.
type pageData struct {
	Files     []string    `json:"files"`
	Lanes     []string    `json:"lanes"`
	Events    []*event    `json:"events"`   // in timestamp order
	Receipts  [][]int     `json:"receipts"` // indexes into Events
	Preambles []*preamble `json:"preambles,omitempty"`
	Notices   []string    `json:"notices,omitempty"`
}

func (t *Timeline) data(files, notices []string) pageData {
	t.sort()
	t.link()
	return pageData{Files: files, Lanes: t.assignLanes(files), Events: t.events, Receipts: t.receipts(), Preambles: t.preambles, Notices: notices}
}

// Page returns the HTML page and its number of lanes. files names the inputs,
// and notices is what the command has to say about them.
//
// Log text reaches the page only as JSON, which html/template escapes so that
// it cannot end its script element, and the script only ever sets it as text.
// Behind that, the page's policy allows no script but its own, and no request.
func (t *Timeline) Page(files, notices []string) (html []byte, lanes int, err error) {
	page, err := template.New("page").Parse(source("page.html"))
	if err != nil {
		return nil, 0, err
	}
	code := script()
	sum := sha256.Sum256([]byte(code))
	data := t.data(files, notices)

	var b bytes.Buffer
	err = page.Execute(&b, struct {
		Style      template.CSS
		Script     template.JS
		ScriptHash string
		Data       pageData
	}{template.CSS(source("page.css")), template.JS(code), base64.StdEncoding.EncodeToString(sum[:]), data})
	return b.Bytes(), len(data.Lanes), err
}
