package record

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"regexp"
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

	cells  []string // of the latest row
	object []byte
	buffer bufio.Reader
}

// titleLines is how many lines, such as a title or Excel's "sep=", may stand above an input's first header.
const titleLines = 8

// takeRow reports whether the window starts with a header or a row, and if so takes that.
func (s *splitter) takeRow() bool {
	s.findTable()
	line, t := text.TrimEnd(s.Line()), s.table
	if t == nil || t.delimiter == ',' && syntax.OpensJSON(line) {
		return false
	}
	isHeader := bytes.Equal(line, t.header)
	n, more := t.split(s.Bytes())
	for more && s.Extend() {
		n, more = t.split(s.Bytes())
	}
	row := text.TrimEnd(s.Bytes()[:n])
	if len(row) > s.Limit {
		s.tooLong(s.Number)
		return true
	} else if !isHeader && !s.isRow(t, row) {
		return false
	}
	r := s.start(bytes.ReplaceAll(bytes.ReplaceAll(row, []byte("\r\n"), []byte(" ")), []byte("\n"), []byte(" ")), t.asObject())
	if r.Lone, r.Header = isLoneObject(r.Text), isHeader; isHeader {
		r.Text = r.Raw
	}
	s.hold(r)
	s.Skip(n)
	return true
}

// isRow reports whether the cells that t has split are a row of it, and not a line of a log that follows it.
func (s *splitter) isRow(t *table, row []byte) bool {
	if len(t.columns) == 1 && !syntax.Starts(row, '"') {
		return syntax.Value{Raw: row}.IsStamp()
	}
	if len(t.cells) > len(t.columns) && slices.ContainsFunc(t.cells[len(t.columns):], func(cell string) bool { return cell != "" }) {
		return false
	}
	hasBareJSON := t.delimiter == ',' && bytes.Contains(row, []byte(`{"`)) && !bytes.Contains(row, []byte(`{""`))
	misfit := len(t.cells) < len(t.columns) || hasBareJSON
	return len(t.cells) >= min(len(t.columns), 2) && (!misfit || !s.hasStamp(row))
}

// findTable starts a table if the first line is a header: the widest one that fits the rows below. Past the
// start of the input, as after cat of two exports, a row with a stamp must stand right below it.
func (s *splitter) findTable() {
	atStart := s.Number <= titleLines && s.table == nil && !s.amongLines
	if line := s.Line(); !atStart && (bytes.IndexByte(line, ':') >= 0 || !bytes.ContainsAny(line, ",;\t")) ||
		len(line) > text.HeadSize/4 || bytes.ContainsAny(line, "={") || bytes.Contains(line, []byte(`":`)) || syntax.HoldsStamp(line) {
		return
	}
	below := s.Head()[len(s.Line()):]
	if row, _, _ := bytes.Cut(below, []byte("\n")); !atStart && !syntax.HoldsStamp(row) {
		return
	}
	widest := 0
	for _, delimiter := range []byte(",;\t|") {
		t := &table{delimiter: delimiter, header: bytes.Clone(text.TrimEnd(s.Line()))}
		if s.readHeader(t) && len(t.columns) > widest && s.fits(t, below) && (atStart || len(t.cells) == max(len(t.columns), 2)) {
			s.table, widest = t, len(t.columns)
		}
	}
}

// readHeader reports whether the header's cells are names, and one of them a log's.
func (s *splitter) readHeader(t *table) (known bool) {
	t.split(t.header)
	for _, cell := range t.cells {
		name := bytes.TrimSpace([]byte(cell))
		if len(name) > 200 || bytes.IndexByte(name, '"') >= 0 {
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
		n, more := t.split(below)
		switch row := text.TrimEnd(below[:n]); {
		case more && len(below) > text.HeadSize/2: // the first stamp is beyond what can be seen
			return len(t.columns) > 1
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
		v := syntax.Value{Raw: bytes.TrimSpace([]byte(cell))}
		if syntax.Starts(v.Raw, '\'') { // SQL's quotes, or the one that keeps a spreadsheet from converting the cell
			v.Raw = bytes.TrimSuffix(v.Raw[1:], []byte("'"))
		}
		if v.IsBlank() || len(bytes.TrimLeft(v.Raw, "-")) == 0 {
			continue
		}
		if v.Raw[0] != '{' || !syntax.IsComplete(v.Raw) || vocab.RoleOf(t.columns[i]) == vocab.Message {
			v = syntax.Quote(v.Raw)
		}
		t.object = syntax.AppendMember(t.object, t.columns[i], v)
	}
	return bytes.TrimPrefix(append(t.object, '}'), []byte("{}")) // an empty row says nothing
}

// split reads the cells of the row that starts b, and returns its length with its
// line end. more says that the row may go on past b.
func (t *table) split(b []byte) (n int, more bool) {
	n, err := t.read(b, false)
	if more = n == len(b); err != nil || len(t.cells) == 0 {
		// A cell has bare quotes, as JSON between tabs does, or was cut off within its quotes. That must not swallow the next row.
		line, _, _ := bytes.Cut(b, []byte("\n"))
		n = min(len(line)+1, len(b))
		_, _ = t.read(padding.ReplaceAll(line, []byte(`"$1`)), true) // lazy quotes cannot be wrong
	}
	return n, more
}

// padding matches the space after a cell's closing quote, which package csv would take for a part of the cell.
var padding = regexp.MustCompile(`" +([,;\t|]|\r?$)`)

func (t *table) read(b []byte, lazy bool) (n int, err error) {
	t.buffer.Reset(bytes.NewReader(b))
	r := csv.NewReader(&t.buffer)
	r.Comma, r.LazyQuotes, r.TrimLeadingSpace = rune(t.delimiter), lazy, t.delimiter != '\t'
	t.cells, err = r.Read()
	return int(r.InputOffset()), err
}
