package record

import (
	"bytes"
	"slices"

	"github.com/hence/hence/cmd/hence/internal/logs/syntax"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/cmd/hence/internal/logs/vocab"
)

// A table is the layout of an input in CSV.
type table struct {
	delimiter byte
	header    []byte
	columns   [][]byte

	cells  [][]byte // of the latest row
	object []byte
}

// titleLines is how many lines, such as a title or Excel's "sep=", may stand above an input's first header.
const titleLines = 8

func (t *table) split(b []byte) (n int, closed bool) {
	t.cells, n, closed = splitRow(t.cells[:0], b, t.delimiter)
	return n, closed
}

// takeRow reports whether the window starts with a header or a row, and if so takes that.
func (s *splitter) takeRow() bool {
	s.findTable()
	line, t := text.TrimEnd(s.Line()), s.table
	if t == nil || t.delimiter == ',' && syntax.OpensJSON(line) {
		return false
	}
	if bytes.Equal(line, t.header) {
		s.start(line, line).Header = true
		s.hold(&s.current, heldRecord{})
		s.SkipLine()
		return true
	}
	n, closed := t.split(s.Bytes())
	for n == len(s.Bytes()) && s.Extend() {
		n, closed = t.split(s.Bytes())
	}
	row := text.TrimEnd(s.Bytes()[:n])
	if len(row) > s.Limit {
		s.tooLong(s.Number)
		return true
	}
	if !closed || !s.isRow(t, row) {
		return false
	}
	if bytes.IndexByte(row, '\n') >= 0 {
		row = bytes.ReplaceAll(bytes.ReplaceAll(row, []byte("\r\n"), []byte(" ")), []byte("\n"), []byte(" "))
	}
	s.hold(s.start(row, t.asObject()), heldRecord{})
	s.Skip(n)
	return true
}

// isRow reports whether the cells that t has split are a row of it, and not a line of a log that follows it.
func (s *splitter) isRow(t *table, row []byte) bool {
	if len(t.columns) == 1 && !syntax.Starts(row, '"') {
		return syntax.Value{Raw: row}.IsStamp()
	}
	if len(t.cells) > len(t.columns) && slices.ContainsFunc(t.cells[len(t.columns):], func(cell []byte) bool { return len(cell) > 0 }) {
		return false
	}
	hasBareJSON := t.delimiter == ',' && bytes.Contains(row, []byte(`{"`)) && !bytes.Contains(row, []byte(`{""`))
	misfit := len(t.cells) < len(t.columns) || hasBareJSON
	return len(t.cells) >= min(len(t.columns), 2) && (!misfit || !s.hasStamp(row))
}

// findTable starts a table if the first line is a header. Past the start of the
// input, as after cat of two exports, a row with a stamp must stand right below it.
func (s *splitter) findTable() {
	const longest = 16 << 10
	line := s.Line()
	atStart := s.Number <= titleLines && s.table == nil && !s.values.amongLines
	if len(line) > longest || !atStart && (bytes.IndexByte(line, ':') >= 0 || !bytes.ContainsAny(line, ",;\t")) ||
		syntax.HoldsStamp(line) || syntax.OpensJSON(syntax.SkipSpace(line)) {
		return
	}
	below := s.Head()[len(line):]
	if row, _, _ := bytes.Cut(below, []byte("\n")); !atStart && !syntax.HoldsStamp(row) {
		return
	}
	if t := s.tableOf(text.TrimEnd(s.Line()), below); t != nil && (atStart || len(t.columns) > 1 && len(t.cells) == len(t.columns)) {
		s.table = t
	}
}

// tableOf returns the widest table that has the header and fits the text below it, or nil.
func (s *splitter) tableOf(header, below []byte) (best *table) {
	for _, delimiter := range []byte(",;\t|") {
		t := &table{delimiter: delimiter, header: bytes.Clone(header)}
		if s.readHeader(t) && (best == nil || len(t.columns) > len(best.columns)) && s.fits(t, below) {
			best = t
		}
	}
	return best
}

// readHeader reports whether the header's cells are names, and one of them a log's.
func (s *splitter) readHeader(t *table) (known bool) {
	if _, closed := t.split(t.header); !closed || bytes.Contains(t.header, []byte(`":`)) {
		return false
	}
	for _, cell := range t.cells {
		name := bytes.TrimSpace(cell)
		if len(name) > 200 || bytes.ContainsAny(name, `="`) {
			return false
		}
		_, last := vocab.CutGroup(name)
		known = known || s.names.IsStamp(name) || string(last) == "body" ||
			slices.Contains([]vocab.Role{vocab.TimeRole, vocab.Message, vocab.Line}, vocab.RoleOf(last))
		t.columns = append(t.columns, name)
	}
	return known
}

// fits reports whether the first row with a stamp in some text is one of t's.
func (s *splitter) fits(t *table, below []byte) bool {
	for len(below) > 0 {
		n, closed := t.split(below)
		switch row := text.TrimEnd(below[:n]); {
		case n == len(below) && n > text.HeadSize/2: // the first stamp is beyond what can be seen
			return len(t.columns) > 1
		case !closed:
			_, below, _ = bytes.Cut(below, []byte("\n"))
		case syntax.HoldsStamp(row):
			return len(t.cells) <= len(t.columns) && !syntax.OpensJSON(row) && s.isRow(t, row)
		default:
			below = below[n:]
		}
	}
	return false
}

// asObject returns the latest row as a JSON object.
func (t *table) asObject() []byte {
	t.object = append(t.object[:0], '{')
	for i, cell := range t.cells {
		v := syntax.Value{Raw: bytes.TrimSpace(cell)}
		if v.IsBlank() {
			continue
		}
		if len(v.Raw) > 1 && v.Raw[0] == '\'' && syntax.IsDigit(v.Raw[1]) {
			v.Raw = v.Raw[1:] // it keeps a spreadsheet from converting the cell
		}
		if v.Raw[0] == '{' && syntax.IsComplete(v.Raw) && vocab.RoleOf(t.columns[i]) != vocab.Message {
			t.object = syntax.AppendMember(t.object, t.columns[i], v)
		} else {
			t.object = syntax.AppendQuoted(syntax.AppendMember(t.object, t.columns[i], syntax.Value{}), v.Raw)
		}
	}
	return append(t.object, '}')
}
