package logs

import "bytes"

const maxColumns = 1 << 12

// A table is the layout of an input in CSV.
//
// Package encoding/csv would not do: it neither says where a row ends in the
// input, which is printed unchanged, nor bounds a row whose quote is never closed.
type table struct {
	delimiter byte
	columns   [][]byte
	header    []byte
	firstLine int64 // of the header

	cells  [][]byte // reused from row to row
	object []byte
}

// findTable looks for a header among the first lines, with rows below it that
// fit it and hold stamps. A title or Excel's "sep=" may stand above it.
func (p *parser) findTable(head []byte) *table {
	const mostTitleLines = 8
	head = bytes.TrimPrefix(head, []byte(byteOrderMark))
	for n := int64(1); n <= mostTitleLines; n++ {
		line, rest, _ := bytes.Cut(head, []byte("\n"))
		if holdsTimestamp(line) || opensJSON(skipSpace(line)) {
			break
		}
		if t := p.tableBelow(line, rest); t != nil {
			t.firstLine = n
			return t
		}
		head = rest
	}
	return nil
}

// tableBelow returns the table that line is the header of, or nil.
func (p *parser) tableBelow(line, rest []byte) (best *table) {
	for _, delimiter := range []byte(",;\t|") {
		t := &table{delimiter: delimiter, header: bytes.Clone(trimLineEnd(line))}
		if t.readHeader(p) && (best == nil || len(t.columns) > len(best.columns)) && t.fits(p, rest) {
			best = t
		}
	}
	return best
}

// readHeader reports whether the header's cells are names, and one of them a log's.
func (t *table) readHeader(p *parser) (known bool) {
	if _, closed := t.split(t.header); !closed || bytes.Contains(t.header, []byte(`":`)) {
		return false
	}
	for _, cell := range t.cells {
		name := bytes.Clone(bytes.TrimSpace(cell))
		if len(name) > 200 || bytes.ContainsAny(name, `="`) || opensJSON(name) {
			return false
		}
		_, last := cutGroup(name)
		switch roleOf(last) {
		case timeRole, messageRole, lineRole:
			known = true
		default:
			known = known || string(name) == p.Stamp || bytes.EqualFold(last, []byte(p.Stamp)) || string(last) == "body"
		}
		t.columns = append(t.columns, name)
	}
	return known
}

// fits reports whether text has a row with a stamp, of the header's width, that is no record as it stands.
func (t *table) fits(p *parser, text []byte) bool {
	for len(text) > 0 {
		n, closed := t.split(text)
		row := text[:n]
		if n == len(text) && len(text) > headSize/2 {
			return len(t.columns) > 1 // the first stamp is beyond what can be seen
		}
		if !closed {
			_, text, _ = bytes.Cut(text, []byte("\n"))
			continue
		}
		var r record
		if p.parse(&r, trimLineEnd(row)); holdsTimestamp(row) {
			return len(t.cells) >= min(len(t.columns), 2) && len(t.cells) <= len(t.columns) && r.syntax != jsonObject && (!r.stamped() || len(t.columns) > 1 && len(t.cells) == len(t.columns))
		}
		text = text[n:]
	}
	return false
}

// split reads the cells of the row that starts b, and returns its length with
// its line end. closed is false if a quote has no partner.
func (t *table) split(b []byte) (n int, closed bool) {
	t.cells = t.cells[:0]
	for {
		start := n
		for n < len(b) && b[n] == ' ' {
			n++
		}
		var cell []byte
		if n < len(b) && b[n] == '"' {
			size := quotedLen(b[n:])
			if size < 0 {
				return len(b), false
			}
			cell, n = b[n+1:n+size-1], n+size
			// A row that was cut off within quotes must not swallow the next.
			if n < len(b) && b[n] != t.delimiter && !isSpace(b[n]) && bytes.IndexByte(cell, '\n') >= 0 {
				return n, false
			}
			if bytes.IndexByte(cell, '"') >= 0 {
				cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
			}
		}
		for n < len(b) && b[n] != t.delimiter && b[n] != '\n' {
			n++
		}
		if cell == nil {
			cell = trimLineEnd(b[start:n])
		}
		if len(t.cells) < maxColumns {
			t.cells = append(t.cells, cell)
		}
		if n++; n > len(b) || b[n-1] == '\n' {
			return min(n, len(b)), true
		}
	}
}

// quotedLen returns the length of the quoted cell that starts b, or -1.
func quotedLen(b []byte) int {
	for n := 1; ; n++ {
		i := bytes.IndexByte(b[n:], '"')
		if i < 0 {
			return -1
		}
		if n += i + 1; n == len(b) || b[n] != '"' {
			return n
		}
	}
}

// record returns the last row as a JSON object.
func (t *table) record() []byte {
	t.object = append(t.object[:0], '{')
	for i, cell := range t.cells {
		// Kibana writes "-" for nothing, and an apostrophe keeps a spreadsheet from converting a cell.
		if cell = bytes.TrimSpace(cell); len(cell) == 0 || string(cell) == "-" {
			continue
		}
		if len(cell) > 1 && cell[0] == '\'' && isDigit(cell[1]) {
			cell = cell[1:]
		}
		if len(t.object) > 1 {
			t.object = append(t.object, ',')
		}
		t.object = append(appendQuoted(t.object, t.columns[i]), ':')
		if cell[0] == '{' && isComplete(cell) && roleOf(t.columns[i]) != messageRole {
			t.object = appendCompact(t.object, cell)
		} else {
			t.object = appendQuoted(t.object, cell)
		}
	}
	return append(t.object, '}')
}
