package record

import (
	"bytes"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
)

const maxColumns = 1 << 12

// splitRow appends the cells of the row that starts b, and returns its length
// with its line end. closed is false if a quote has no partner.
//
// Package encoding/csv would not do: it neither says where a row ends in the
// input, which is printed unchanged, nor bounds a row whose quote is never closed.
func splitRow(cells [][]byte, b []byte, delimiter byte) (_ [][]byte, n int, closed bool) {
	for {
		cell, size, closed := quotedCell(b[n:], delimiter)
		if !closed {
			return cells, n + size, false
		}
		start := n
		for n += size; n < len(b) && b[n] != delimiter && b[n] != '\n'; {
			n++
		}
		if cell == nil {
			cell = text.TrimEnd(b[start:n])
		}
		if len(cells) < maxColumns {
			cells = append(cells, cell)
		}
		if n++; n > len(b) || b[n-1] == '\n' {
			return cells, min(n, len(b)), true
		}
	}
}

// quotedCell returns the content and the length of the quoted cell that starts b, if one does.
func quotedCell(b []byte, delimiter byte) (cell []byte, n int, closed bool) {
	if n = len(b) - len(bytes.TrimLeft(b, " ")); !syntax.Starts(b[n:], '"') {
		return nil, 0, true
	}
	start := n + 1
	for syntax.Starts(b[n:], '"') { // a doubled quote stands for one
		i := bytes.IndexByte(b[n+1:], '"')
		if i < 0 {
			return nil, len(b), false
		}
		n += i + 2
	}
	cell = b[start : n-1]
	// A row that was cut off within quotes must not swallow the next.
	if n < len(b) && b[n] != delimiter && !syntax.IsSpace(b[n]) && bytes.IndexByte(cell, '\n') >= 0 {
		return nil, n, false
	}
	if bytes.IndexByte(cell, '"') >= 0 {
		cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
	}
	return cell, n, true
}
