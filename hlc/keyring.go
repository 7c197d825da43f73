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
	"sync"
	"sync/atomic"

	"github.com/hence/hence/hlc/internal/codec"
)

// A signature is the extension "~s.<key id>.<tag>", both in hex.
const (
	minKeyLen = 32

	keyIDAt      = len("s.")
	tagAt        = keyIDAt + 8 + len(".")
	signatureLen = tagAt + 32
	signedLen    = textLen + len("~") + signatureLen
)

type keyID uint32

// Keyring holds the secret keys that sign and verify stamps. A signature shows
// that a holder of the key issued the timestamp. It says nothing of the message,
// and anyone who has seen a stamp can replay it.
//
// A Keyring is safe for concurrent use. Printing or logging one shows no key.
type Keyring struct {
	keys atomic.Pointer[[]*key]
}

type key struct {
	id   keyID
	macs sync.Pool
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
	stamp = codec.Trim(stamp)
	t, err := parseStamp(stamp)
	if err != nil {
		return Timestamp{}, err
	}
	if _, err := k.verify(stamp, t.node); err != nil {
		return Timestamp{}, err
	}
	return t, nil
}

func newKey(secret []byte) *key {
	k := new(key)
	k.macs.New = func() any { return &mac{hash: hmac.New(sha256.New, secret)} }
	h := hmac.New(sha256.New, secret)
	h.Write([]byte("key-id"))
	k.id = keyID(binary.BigEndian.Uint32(h.Sum(nil)))
	return k
}

// tag is the first 16 bytes of an HMAC, as big-endian words.
type tag [4]uint32

func (k *key) tag(text *[textLen]byte) tag {
	m := k.macs.Get().(*mac)
	m.text = *text
	m.hash.Reset()
	m.hash.Write(m.text[:])
	m.hash.Sum(m.sum[:0])
	be := binary.BigEndian
	t := tag{be.Uint32(m.sum[0:]), be.Uint32(m.sum[4:]), be.Uint32(m.sum[8:]), be.Uint32(m.sum[12:])}
	k.macs.Put(m)
	return t
}

// equal takes the same time wherever the tags differ.
func (t *tag) equal(u *tag) bool {
	return subtle.ConstantTimeEq(int32((t[0]^u[0])|(t[1]^u[1])|(t[2]^u[2])|(t[3]^u[3])), 0) == 1
}

// sign adds the signature to the timestamp at the start of stamp.
func (k *Keyring) sign(stamp *[longestStamp]byte) {
	signer := (*k.keys.Load())[0]
	stamp[textLen] = '~'
	signature := stamp[textLen+1:]
	signature[0], signature[1], signature[tagAt-1] = 's', '.', '.'
	binary.BigEndian.PutUint64(signature[keyIDAt:], codec.EightHex(uint32(signer.id)))
	for i, w := range signer.tag((*[textLen]byte)(stamp[:])) {
		binary.BigEndian.PutUint64(signature[tagAt+8*i:], codec.EightHex(w))
	}
}

// verify checks a stamp that has been parsed. Only its first signature counts, so
// that a stamp cannot cost more than one HMAC.
func (k *Keyring) verify(stamp string, node NodeID) (signed bool, err error) {
	signature, signed := codec.Extension(stamp, 's')
	if !signed {
		return false, &signatureError{node: node, problem: signatureMissing}
	}
	id, got, ok := parseSignature(signature)
	if !ok {
		return true, &signatureError{node: node, problem: signatureGarbled}
	}
	text := codec.Canonical(stamp)
	problem := signatureUnknownKey
	if ring := k.keys.Load(); ring != nil {
		for _, key := range *ring {
			if key.id != id {
				continue
			}
			if want := key.tag(&text); want.equal(&got) {
				return true, nil
			}
			problem = signatureWrong
		}
	}
	return true, &signatureError{node: node, problem: problem, keyID: id}
}

func parseSignature(s string) (id keyID, t tag, ok bool) {
	if len(s) != signatureLen || s[tagAt-1] != '.' {
		return id, t, false
	}
	idBits, bad := codec.FromEightHex(codec.Word(s[keyIDAt:]))
	for i := range t {
		n, alsoBad := codec.FromEightHex(codec.Word(s[tagAt+8*i:]))
		t[i], bad = uint32(n), bad|alsoBad
	}
	return keyID(idBits), t, bad == 0
}
