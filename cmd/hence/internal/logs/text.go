package logs

import "bytes"

// The places of a stamp in text.
const (
	atLineEnd     = "(end)"      // among the last fields of a line that starts with a time or a level
	atBareLineEnd = "(bare end)" // likewise, without those
	inLine        = "(inline)"
	inTextObject  = "(object)"
	belowLine     = "(below)"
)

// line searches one line, of any format. dated says that a logger's time was
// cut off its start.
func (s *search) line(text []byte, dated bool, at site) {
	if at.depth > maxSearchDepth {
		return
	}
	var r record
	s.parse(&r, text)
	body := skipSpace(text)
	if word := firstWord(body); at.partial && isProse(word) && !isDated(word) {
		at = at.limited(quoted) // a sentence, even if it ends in a whole record
	}
	switch {
	case r.syntax == jsonObject && r.head == nil && opensJSON(body):
		in := at
		in.partial = at.partial || isSpace(text[0]) // as in a dump
		if s.object(r.layer, in, likely); r.whole && len(skipSpace(r.after)) == 0 {
			return
		}
		// Only what follows the JSON can be text.
		n, state := measure(body)
		if state == unfinished {
			return
		}
		if state == complete {
			text = body[n:]
		}
		r = record{}
	case isPairs(nil, value{raw: body}):
		s.object(layer{pairs, body}, at, likely)
		return
	case !dated && isCrash(text):
		s.add(&record{}, at, quoted, "")
		if at = at.limited(quoted); !r.stamped() {
			return
		}
	case isIndented(text):
		s.add(&record{}, at, quoted, "")
		at = at.limited(likely)
		at.partial = true
	}
	r.headed = dated || r.head != nil || isHeaded(text)
	s.words(&r, text, at)
}

// words searches free text. direct is the line as logfmt or as a console line.
func (s *search) words(direct *record, text []byte, at site) {
	end := s.lineEnd(direct, text)
	all := layer{loose, text}
	t := traits{message: direct.syntax == logfmt && traitsOf(direct.layer).message}
	isRow, afterHeaders, endSeen := opensRow(text), false, false
	for f := all.scan(); f.next() && len(s.found) < maxCandidates; {
		before, after := text[:len(text)-len(f.from)], f.rest
		in := at
		if afterHeaders && !endsInField(before) || roleOf(lastWord(before)) == headersRole && bytes.HasSuffix(before, []byte(": ")) {
			in = at.limited(inHeaders)
		}
		switch stamp := stampIn(f.value); {
		case !holdsTimestamp(f.from[:len(f.from)-len(after)]):
			afterHeaders = afterHeaders || f.opens && roleOf(f.key) == headersRole
		case f.bare && f.value.isObject():
			switch {
			case !end.stamped() || end.syntax == jsonObject:
			case !bytes.Contains(f.value.raw, []byte(end.Stamp.String())):
				in = in.limited(quoted) // the line has its stamp elsewhere
			case len(after) == 0 && isComplete(f.value.raw):
				endSeen = true // what looked like the last fields is the end of a message within it
			}
			s.embedded(f.value.raw, before, direct.headed, in)
		case f.bare && f.value.quoted:
			in = in.inside(all, []byte("(string)")).limited(sure)
			if !isRow {
				in = in.limited(likely)
				in.partial = true
			}
			s.lines(f.value.text(), in)
		case f.bare:
			if bytes.HasSuffix(before, []byte(":[")) || bytes.ContainsAny(f.from[:len(f.from)-len(after)], "?&") {
				s.add(&record{}, in, inHeaders, "") // a map as Go prints it, or a URL
			} else if isProse(lastWord(before)) {
				s.add(&record{}, in, quoted, "")
			}
		case string(f.key) == "Hlc" && s.Stamp != "Hlc": // as net/http spells it
			s.add(&record{}, in, inHeaders, "")
		case string(f.key) != s.Stamp:
			if t.level = direct.headed; roleOf(f.key) != lineRole {
				in = in.limited(likely)
			}
			s.member(all, t, in, f.key, f.value)
		case stamp.IsZero():
			s.add(&record{}, in, quoted, "")
		case stamp == end.Stamp && len(after) < len(end.body) && !endSeen:
			s.last(&end, direct.stamped(), before, text, in)
			endSeen = true
		default:
			s.inline(&f, text, direct.headed, in)
		}
	}
	if direct.stamped() && !endSeen {
		s.last(direct, true, nil, text, at)
	}
}

// lineEnd returns the line as the record that its last fields make, if they hold a stamp.
func (s *search) lineEnd(direct *record, text []byte) record {
	if direct.stamped() {
		return *direct
	}
	end := record{layer: layer{logfmt, lastFields(text)}, headed: direct.headed}
	if key, _, _ := bytes.Cut(text, []byte("=")); len(end.body) == len(text) {
		end.body = text[bytes.LastIndexByte(key, ':')+1:] // grep puts no space after a file's name
	}
	end.lead = text[:len(text)-len(end.body)]
	if direct.syntax == jsonObject && direct.head != nil { // zap's console, with a stamp added
		end.head, end.outer = direct.head, []layer{direct.layer}
	}
	s.readFields(&end)
	return end
}

// inline takes the stamp in the field at which f stands, somewhere within text.
func (s *search) inline(f *scanner, text []byte, headed bool, at site) {
	r := record{layer: layer{loose, text}, lead: text[:len(text)-len(f.from)], headed: headed}
	s.readFields(&r)
	r.Stamp = stampIn(f.value)

	g, afterProse := likely, isProse(lastWord(r.lead))
	isHeader := !headed && !f.value.quoted && len(f.rest) == 0 && bytes.HasPrefix(f.from[len(f.key):], []byte(": "))
	if isHeader || afterProse && isProse(firstWord(skipSpace(f.rest))) {
		g = quoted
	}
	c := s.add(&r, at, g, inLine)
	c.spoken = at.partial || isProse(lastWord(bytes.TrimRight(r.lead, "[({'\"")))
	c.vouched = !c.spoken && !r.Cause.IsZero()
}

// last takes the stamp among the fields that end a line. known says that the
// line has one of the formats that leave no doubt.
func (s *search) last(r *record, known bool, before, text []byte, at site) {
	g, place := likely, atBareLineEnd
	if r.headed || s.isWhole(r) {
		g, place = sure, atLineEnd
	}
	if known && at.depth == 0 {
		g, at.best, at.partial = sure, sure, false
	} else if word := lastWord(before); roleOf(word) == headersRole && !bytes.Contains(word, []byte("=")) {
		g = likely
	}
	if r.syntax == logfmt && (len(r.head) > 0 || len(r.lead) > 0) {
		r.outer = append(r.outer, layer{loose, text}) // for fields that stand further left
	}
	c := s.add(r, at, g, place)
	c.spoken = c.spoken || isProse(lastWord(before))
}

// embedded searches a JSON object that stands in text.
func (s *search) embedded(object, before []byte, headed bool, at site) {
	first := len(s.found)
	prose := isProse(lastWord(before))
	at.path += inTextObject
	at.depth++
	at = at.limited(sure)
	if hasLevel(before) && prose {
		at.spoken = true
	}
	if word := lastWord(before); roleOf(word) == headersRole || prose && headed && roleOf(word) == citationRole {
		at = at.limited(quoted)
	}
	s.object(layer{jsonObject, object}, at, likely)
	for i := first; i < len(s.found); i++ {
		c := &s.found[i]
		if c.grade == likely && !headed && allProse(before) {
			c.grade = quoted // as in `sent {"hlc":…}`
		}
		c.spoken = c.spoken || prose
		c.outer = append(c.outer, layer{loose, before})
		if c.lead == nil && c.head == nil {
			c.lead = before
		}
	}
}

// lastFields returns the run of logfmt fields that ends a line.
func lastFields(line []byte) []byte {
	fields := line
	for s := scan(logfmt, line); s.next(); {
		if s.bare {
			fields = s.rest
		}
	}
	return fields
}

// opensRow reports whether a line is a JSON array, whose strings are cells and no quotations.
func opensRow(line []byte) bool {
	return len(line) > 0 && (line[0] == '[' || line[0] == '"') && isComplete(line)
}
