package hlc

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// A signature is the extension "~s.<key id>.<tag>", both in hex.
const (
	minKeyLen = 32
	tagLen    = 16

	keyIDAt      = len("s.")
	tagAt        = keyIDAt + 2*len(keyID{}) + len(".")
	signatureLen = tagAt + 2*tagLen
	signedLen    = textLen + len("~") + signatureLen
)

type keyID [4]byte

// Keyring holds the secret keys that sign and verify stamps. A signature shows
// that a holder of the key issued the timestamp. It says nothing of the message,
// and anyone who has seen a stamp can replay it.
//
// A Keyring is safe for concurrent use. Printing or logging one shows no key.
type Keyring struct {
	keys atomic.Pointer[[]*key]
}

type key struct {
	id     keyID
	idText uint64 // id in hex
	macs   sync.Pool
}

// mac is reused, because keying an HMAC costs more than running it. It has its
// own buffers, since whatever is passed to a hash.Hash escapes to the heap.
type mac struct {
	hash hash.Hash
	text [textLen]byte
	sum  [sha256.Size]byte
}

// NewKeyring returns a keyring in which the first key signs and all verify. Each
// key is at least 32 random bytes, and is copied.
func NewKeyring(keys ...[]byte) (*Keyring, error) {
	k := new(Keyring)
	if err := k.Rotate(keys...); err != nil {
		return nil, err
	}
	return k, nil
}

// Rotate replaces all keys at once, for every clock that uses k. It takes what
// [NewKeyring] does. On error the keys stay as they were.
func (k *Keyring) Rotate(keys ...[]byte) error {
	if len(keys) == 0 {
		return errors.New("hlc: a keyring needs a key; make one with `openssl rand -hex 32`")
	}
	ring := make([]*key, len(keys))
	for i, secret := range keys {
		if len(secret) < minKeyLen {
			return fmt.Errorf("hlc: key %d of %d has %d bytes, and needs at least %d; make one with `openssl rand -hex 32`",
				i+1, len(keys), len(secret), minKeyLen)
		}
		ring[i] = newKey(slices.Clone(secret))
	}
	k.keys.Store(&ring)
	return nil
}

// Verify parses a stamp and checks its signature, without a clock. The error
// wraps [ErrMalformed] or [ErrBadSignature].
func (k *Keyring) Verify(stamp string) (Timestamp, error) {
	t, extensions, err := parseStamp(stamp)
	if err != nil {
		return Timestamp{}, err
	}
	if _, err := k.verify(t, extensions); err != nil {
		return Timestamp{}, err
	}
	return t, nil
}

func newKey(secret []byte) *key {
	k := new(key)
	k.macs.New = func() any { return &mac{hash: hmac.New(sha256.New, secret)} }
	h := hmac.New(sha256.New, secret)
	h.Write([]byte("key-id"))
	k.id = keyID(h.Sum(nil))
	k.idText = eightHex(binary.BigEndian.Uint32(k.id[:]))
	return k
}

func (k *key) tag(text *[textLen]byte) [tagLen]byte {
	m := k.macs.Get().(*mac)
	m.text = *text
	m.hash.Reset()
	m.hash.Write(m.text[:])
	tag := [tagLen]byte(m.hash.Sum(m.sum[:0]))
	k.macs.Put(m)
	return tag
}

// sign adds the signature to the timestamp at the start of stamp.
func (k *Keyring) sign(stamp *[signedLen]byte) {
	signer := (*k.keys.Load())[0]
	tag := signer.tag((*[textLen]byte)(stamp[:]))
	stamp[textLen] = '~'
	signature := stamp[textLen+1:]
	signature[0], signature[1], signature[tagAt-1] = 's', '.', '.'
	binary.BigEndian.PutUint64(signature[keyIDAt:], signer.idText)
	for i := 0; i < tagLen; i += 4 {
		binary.BigEndian.PutUint64(signature[tagAt+2*i:], eightHex(binary.BigEndian.Uint32(tag[i:])))
	}
}

// verify checks the first signature among extensions. One is all that a stamp
// may have, so that it cannot cost more than one HMAC per key id.
func (k *Keyring) verify(t Timestamp, extensions string) (signed bool, err error) {
	signature, signed := findSignature(extensions)
	if !signed {
		return false, &signatureError{node: t.node, problem: signatureMissing}
	}
	id, tag, ok := parseSignature(signature)
	if !ok {
		return true, &signatureError{node: t.node, problem: signatureGarbled}
	}
	var text [textLen]byte
	t.format(&text)
	problem := signatureUnknownKey
	if ring := k.keys.Load(); ring != nil {
		for _, key := range *ring {
			if key.id != id {
				continue
			}
			if want := key.tag(&text); subtle.ConstantTimeCompare(want[:], tag[:]) == 1 {
				return true, nil
			}
			problem = signatureWrong
		}
	}
	return true, &signatureError{node: t.node, problem: problem, keyID: id}
}

func findSignature(extensions string) (signature string, found bool) {
	for extensions != "" {
		signature, extensions = extensions[1:], ""
		if end := strings.IndexByte(signature, '~'); end >= 0 {
			signature, extensions = signature[:end], signature[end:]
		}
		if strings.HasPrefix(signature, "s.") || strings.HasPrefix(signature, "S.") {
			return signature, true
		}
	}
	return "", false
}

func parseSignature(s string) (id keyID, tag [tagLen]byte, ok bool) {
	if len(s) != signatureLen || s[tagAt-1] != '.' {
		return id, tag, false
	}
	n, bad := fromEightHex(word(s[keyIDAt:]))
	binary.BigEndian.PutUint32(id[:], uint32(n))
	for i := 0; i < tagLen; i += 4 {
		n, alsoBad := fromEightHex(word(s[tagAt+2*i:]))
		binary.BigEndian.PutUint32(tag[i:], uint32(n))
		bad |= alsoBad
	}
	return id, tag, bad == 0
}
