// Package statefile keeps a ceiling on disk above all that a clock has issued.
package statefile

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/hence/hence/hlc/internal/physical"
)

// State is what the file holds, all in nanoseconds.
type State struct {
	Ceiling int64 // no timestamp above it was issued
	Reserve int64 // how far the ceiling was ahead of the clock, but at most leastReserve
	Wall    int64 // the wall clock at the time of writing
	Skew    int64
}

const (
	stateMagic   = "hence clock state "
	stateVersion = 1
	stateLayout  = stateMagic + "%d\nceiling %d\nreserve %d\nwall %d\nskew %d\n"
	maxStateSize = 4096

	// maxCeiling leaves a restored clock decades of room below an overflow.
	maxCeiling = physical.EndOfTime + 30*365*24*int64(time.Hour)
)

func (s State) encode() []byte {
	b := fmt.Appendf(nil, stateLayout, stateVersion, s.Ceiling, s.Reserve, s.Wall, s.Skew)
	return fmt.Appendf(b, "crc32 %08x\n", crc32.ChecksumIEEE(b))
}

func decodeState(data []byte) (State, error) {
	const remedy = "delete it to start afresh, once the wall clock is past the last timestamp that was issued"
	if !bytes.Contains(data, []byte(stateMagic)) {
		return State{}, errors.New("it is not a clock's state; check the path, or " + remedy)
	}
	var s State
	var version int
	_, err := fmt.Sscanf(string(data), stateLayout, &version, &s.Ceiling, &s.Reserve, &s.Wall, &s.Skew)
	if version > stateVersion {
		return State{}, fmt.Errorf("it has version %d, and this release reads version %d; run the release that wrote it", version, stateVersion)
	}
	inRange := min(s.Reserve, s.Wall, s.Skew) >= 0 && s.Reserve <= min(s.Ceiling, int64(leastReserve)) && s.Ceiling <= maxCeiling
	if err != nil || !inRange || !bytes.Equal(data, s.encode()) {
		return State{}, errors.New("it is damaged or was edited; " + remedy)
	}
	return s, nil
}
