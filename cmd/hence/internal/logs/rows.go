package logs

import (
	"bytes"
	"slices"
)

// noticeTable starts a table in mid-input, as after cat of two exports. Unlike
// the first header, this one must stand right above a row with a stamp.
func (in *input) noticeTable(line []byte) {
	w := &in.window
	header := bytes.TrimPrefix(line, []byte(byteOrderMark))
	const longest = 4 << 10
	if len(header) > longest || bytes.IndexByte(header, ':') >= 0 || bytes.ContainsAny(header, "={") || !bytes.ContainsAny(header, ",;\t") ||
		in.table != nil && w.line <= in.table.firstLine {
		return
	}
	if len(w.bytes()) < headSize {
		w.extend()
		header = w.bytes()[len(line)-len(header) : len(line)]
	}
	below := w.bytes()[len(line):min(len(w.bytes()), headSize)]
	if row, _, _ := bytes.Cut(below, []byte("\n")); !holdsTimestamp(row) {
		return
	}
	if t := in.parser.tableBelow(header, below); t != nil && len(t.columns) > 1 && len(t.cells) == len(t.columns) {
		in.table, t.firstLine = t, w.line
	}
}

// takeRow reads the row that starts the window. It reports false, having taken
// nothing, if that line is no row of the table.
func (in *input) takeRow(line []byte) (taken bool, err error) {
	t, w, e := in.table, &in.window, &in.entry
	text := trimLineEnd(bytes.TrimPrefix(line, []byte(byteOrderMark)))
	if w.line <= t.firstLine && in.summary.Records == 0 || bytes.Equal(text, t.header) {
		*e = Entry{Raw: text, Line: w.line, Header: bytes.Equal(text, t.header)}
		e.Text, in.summary.Lines = text, w.line
		w.skipLine(line)
		return true, in.emit(e)
	}
	if opensJSON(text) && t.delimiter == ',' || len(t.columns) == 1 && len(text) > 0 && text[0] != '"' && stampIn(value{raw: text}).IsZero() {
		return false, nil
	}
	n, closed := t.split(w.bytes())
	for n == len(w.bytes()) && w.extend() {
		n, closed = t.split(w.bytes())
	}
	hasBareJSON := t.delimiter == ',' && bytes.Contains(w.bytes()[:n], []byte(`{"`)) && !bytes.Contains(w.bytes()[:n], []byte(`{""`))
	misfit := len(t.cells) < len(t.columns) || hasBareJSON
	switch {
	case n > w.limit+len("\r\n"):
		return true, in.tooLong(w.line)
	case !closed, len(t.cells) < min(len(t.columns), 2), misfit && in.parser.isRecord(trimLineEnd(w.bytes()[:n])):
		return false, nil
	case len(t.cells) > len(t.columns):
		if slices.ContainsFunc(t.cells[len(t.columns):], func(cell []byte) bool { return len(cell) > 0 }) {
			return false, nil
		}
	}
	*e = Entry{Raw: trimLineEnd(w.bytes()[:n]), Line: w.line}
	if bytes.IndexByte(e.Raw, '\n') >= 0 {
		e.Raw = bytes.ReplaceAll(bytes.ReplaceAll(e.Raw, []byte("\r\n"), []byte(" ")), []byte("\n"), []byte(" "))
	}
	object := t.record()
	in.parser.parse(&e.record, object)
	in.settle(e, false)
	e.exported, in.summary.Lines = true, w.line
	w.skip(n)
	return true, in.emit(e)
}
