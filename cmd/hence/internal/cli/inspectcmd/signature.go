package inspectcmd

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/hence/hence/cmd/hence/internal/cli/session"
	"github.com/hence/hence/cmd/hence/internal/logs/text"
	"github.com/hence/hence/hlc"
)

// describeSignature says what is known of a well-formed stamp's signature.
// ok is false if there are keys, and they do not vouch for the stamp.
func describeSignature(stamp string, keys *hlc.Keyring) (text string, ok bool) {
	signature, signed := extension(stamp, "s.")
	if !signed {
		return "none", keys == nil
	}
	if !regexp.MustCompile(`^[0-9a-f]{8}\.[0-9a-f]{32}$`).MatchString(signature) {
		return "malformed; it should be s.<8 hex digits>.<32 hex digits>", keys == nil
	}
	text = "key id " + signature[:8]
	if keys == nil {
		return text + ", not verified (pass -key-file)", true
	}
	if _, err := keys.Verify(stamp); err != nil {
		return fmt.Sprintf("%s, INVALID: %v", text, err), false
	}
	return text + ", valid", true
}

// readKeys reads a key file. Services load theirs in different ways, and a line
// of hex may be the key itself or its encoding. Every reading goes on the ring,
// and a signature's key id picks the right one.
func readKeys(path string) (*hlc.Keyring, error) {
	const minKey, maxFile = 32, 64 << 10
	f, err := os.Open(path)
	if err != nil {
		return nil, session.FileError("read", path, err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFile))
	if err != nil {
		return nil, session.FileError("read", path, err)
	}
	keys := [][]byte{data, bytes.TrimSpace(data)}
	// PowerShell saves text as UTF-16. A raw key that happens to begin like that is in keys already.
	lines, _ := io.ReadAll(text.Decode(bytes.NewReader(data)))
	for line := range strings.Lines(string(lines)) {
		line = strings.TrimSpace(line)
		keys = append(keys, []byte(line))
		for _, decode := range []func(string) ([]byte, error){
			hex.DecodeString, base64.RawStdEncoding.DecodeString, base64.RawURLEncoding.DecodeString,
		} {
			if key, err := decode(strings.TrimRight(line, "=")); err == nil {
				keys = append(keys, key)
			}
		}
	}
	keys = slices.DeleteFunc(keys, func(key []byte) bool { return len(key) < minKey })
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s holds no key of %d bytes or more; pass the file that the service's keys come from", path, minKey)
	}
	return hlc.NewKeyring(keys...)
}
