package hlc

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"runtime"
)

// state is what the file holds, all in nanoseconds.
type state struct {
	ceiling int64 // no timestamp above it was issued
	reserve int64 // how far the ceiling was ahead of the clock
	wall    int64 // the wall clock at the time of writing
	skew    int64
}

const (
	stateMagic   = "hence clock state "
	stateVersion = 1
	stateLayout  = stateMagic + "%d\nceiling %d\nreserve %d\nwall %d\nskew %d\n"
	maxStateSize = 4096

	// maxCeiling leaves a restored clock decades of room below an overflow.
	maxCeiling = endOfTime + 30*365*secondsPerDay*nanosPerSec
)

func (s state) encode() []byte {
	b := fmt.Appendf(nil, stateLayout, stateVersion, s.ceiling, s.reserve, s.wall, s.skew)
	return fmt.Appendf(b, "crc32 %08x\n", crc32.ChecksumIEEE(b))
}

func decodeState(data []byte) (state, error) {
	const remedy = "delete it to start afresh, once the wall clock is past the last timestamp that was issued"
	if len(data) == 0 {
		return state{}, errors.New("it is empty; " + remedy)
	}
	if !bytes.Contains(data, []byte(stateMagic)) {
		return state{}, errors.New("it is not a clock's state; check the path, or " + remedy)
	}
	var s state
	var version int
	_, err := fmt.Sscanf(string(data), stateLayout, &version, &s.ceiling, &s.reserve, &s.wall, &s.skew)
	if version > stateVersion {
		return state{}, fmt.Errorf("it has version %d, and this release reads version %d; run the release that wrote it", version, stateVersion)
	}
	inRange := min(s.reserve, s.wall, s.skew) >= 0 && s.reserve <= min(s.ceiling, int64(reserve)) && s.ceiling <= maxCeiling
	if err != nil || !inRange || !bytes.Equal(data, s.encode()) {
		return state{}, errors.New("it is damaged or was edited; " + remedy)
	}
	return s, nil
}

func readState(path string) (state, error) {
	f, err := os.Open(path)
	if err != nil {
		return state{}, fmt.Errorf("hlc: cannot read the state file: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxStateSize))
	if err != nil {
		return state{}, fmt.Errorf("hlc: cannot read the state file: %w", err)
	}
	s, err := decodeState(data)
	if err != nil {
		return state{}, fmt.Errorf("hlc: cannot use state file %s: %w", path, err)
	}
	return s, nil
}

// writeState replaces the file, so that a power loss leaves the old state or the
// new. The lock makes one fixed temporary name safe, and a crash leaves no litter.
func writeState(path string, s state) error {
	temp := path + ".tmp"
	_ = os.Remove(temp) // left by a crash; if it stays, creating it says why
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = f.Write(s.encode())
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		_ = os.Remove(temp)
		return err
	}
	return syncRename(path)
}

// syncRename makes the new name durable. Windows cannot sync a directory, but
// flushes the journal with the file.
func syncRename(path string) error {
	name, mode := filepath.Dir(path), os.O_RDONLY
	if runtime.GOOS == "windows" {
		name, mode = path, os.O_WRONLY
	}
	f, err := os.OpenFile(name, mode, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
