package kafkamw

import "github.com/segmentio/kafka-go"

// A note tells the transport how to take back what the writer added to a record.
//
// Of all that a kafka.Message holds, only the slice of its headers reaches a transport as it is. So the
// note lies in that slice's spare capacity, which is never sent: first a mark, and then the headers.
type note struct {
	headers []kafka.Header // what the record has without our additions
	timed   bool           // the record's time is from WithRecordTime
}

const (
	mark      = "kafkamw: note"
	timedMark = "kafkamw: note, timed"
)

// appendNote begins a note. The caller appends its headers, and ends the capacity after them.
func appendNote(headers []kafka.Header, timed bool) []kafka.Header {
	if timed {
		return append(headers, kafka.Header{Key: timedMark})
	}
	return append(headers, kafka.Header{Key: mark})
}

// noteOf finds no note on a record that came through the bare writer.
func noteOf(headers []kafka.Header) (n note, found bool) {
	spare := headers[len(headers):cap(headers)]
	if len(spare) == 0 || spare[0].Key != mark && spare[0].Key != timedMark {
		return note{}, false
	}
	return note{headers: spare[1:], timed: spare[0].Key == timedMark}, true
}

// withoutAdditions returns the headers of a record's note, with the note still behind them.
func withoutAdditions(headers []kafka.Header) []kafka.Header {
	n, found := noteOf(headers)
	if !found {
		return headers
	}
	bare := append(make([]kafka.Header, 0, 2*len(n.headers)+1), n.headers...)
	return append(appendNote(bare, n.timed), n.headers...)[:len(bare)]
}
