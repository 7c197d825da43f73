package hlc_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

func secrets(letters ...byte) (keys [][]byte) {
	for _, letter := range letters {
		keys = append(keys, bytes.Repeat([]byte{letter}, 32))
	}
	return keys
}

func keyring(t testing.TB, letters ...byte) *hlc.Keyring {
	t.Helper()
	keys, err := hlc.NewKeyring(secrets(letters...)...)
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

func TestSignatureVectors(t *testing.T) {
	vectors := loadVectors(t)
	secret, _ := hex.DecodeString(vectors.KeyHex)
	keys, _ := hlc.NewKeyring(secret)
	clear(secret) // the keyring has its own copy
	for _, v := range vectors.Valid {
		want := hlc.MustParse(v.Text)
		c := hlc.New(hlc.WithKeyring(keys), hlc.WithNode(want.Node()), hlc.WithSource(hlctest.NewManual(want.Time())))
		for c.Peek().UnixNano() < want.UnixNano()-1 {
			c.Now()
		}
		equal(t, "Stamp", c.Stamp(), v.Signed)
		for _, stamp := range []string{v.Signed, strings.ToUpper(v.Signed), strings.ToLower(v.Signed),
			" " + strings.Replace(v.Signed, "~", "~x.1~~", 1) + "~y "} {
			got, err := keys.Verify(stamp)
			if got != want || c.Receive(stamp).Remote != want {
				t.Errorf("Verify(%q) = %v, %v", stamp, got, err)
			}
		}
	}
}

func TestForgeriesAreRefused(t *testing.T) {
	sender := newRig(hlc.WithKeyring(keyring(t, 'a')), hlc.WithNode(peerNode))
	stranger := newRig(hlc.WithKeyring(keyring(t, 'b')))
	good := sender.Stamp()
	for remedy, stamp := range map[string]string{
		"WithUnsignedAccepted": at(time.Minute).String(),
		"forged":               at(time.Minute).String() + good[47:],
		"same keys":            stranger.Stamp(),
		"32 hex digits":        good[:len(good)-1],
	} {
		r := newRig(hlc.WithKeyring(keyring(t, 'a')))
		got := r.Receive(stamp)
		if !errors.Is(got.Err, hlc.ErrBadSignature) || !got.Remote.IsZero() || since(got.Local) != 0 {
			t.Errorf("%s: %+v", remedy, got)
		}
		mentions(t, r.logged(), remedy)
		equal(t, "counted", r.Stats().BadSignature, 1)
		equal(t, "peers", len(r.Stats().Peers), 0)
	}

	keys := keyring(t, 'a')
	for i := range len(good) {
		changed := []byte(good)
		changed[i] ^= 1
		if _, err := keys.Verify(string(changed)); err == nil {
			t.Errorf("%s passed", changed)
		}
	}
	equal(t, "a clock without keys", newRig().Receive(good[:60]).Err, nil)
}

func TestSwitchOverAndRotation(t *testing.T) {
	ours, theirs := keyring(t, 'a'), keyring(t, 'a')
	r := newRig(hlc.WithKeyring(ours), hlc.WithUnsignedAccepted())
	peer := newRig(hlc.WithKeyring(theirs), hlc.WithNode(peerNode))
	equal(t, "unsigned", r.Receive(at(0).String()).Err, nil)
	equal(t, "counted", r.Stats().Unsigned, 1)

	old := peer.Stamp()
	for _, keys := range []string{"ab", "ba", "b"} {
		for _, ring := range []*hlc.Keyring{ours, theirs} {
			equal(t, "Rotate", ring.Rotate(secrets([]byte(keys)...)...), nil)
			equal(t, keys, errors.Join(r.Receive(peer.Stamp()).Err, peer.Receive(r.Stamp()).Err), nil)
		}
	}
	equal(t, "retired key", errors.Is(r.Receive(old).Err, hlc.ErrBadSignature), true)

	mentions(t, fmt.Sprint(ours.Rotate()), "needs a key")
	mentions(t, fmt.Sprint(ours.Rotate(secrets('c')[0], []byte("short"))), "key 2 of 2 has 5 bytes")
	equal(t, "after a failed rotation", peer.Receive(r.Stamp()).Err, nil)
}

func TestKeysAreNeverShown(t *testing.T) {
	keys := keyring(t, 'Q')
	var out bytes.Buffer
	clock := hlc.New(hlc.WithKeyring(keys))
	fmt.Fprintf(&out, "%v %+v %#v %+v", keys, keys, keys, clock)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "keys", keys)
	_, err := hlc.NewKeyring([]byte("QQQQQQQQ"))
	out.WriteString(err.Error())
	for _, form := range []string{"QQQQ", "81 81", "51515151", "0x51, 0x51", "UVFR"} {
		equal(t, form, strings.Contains(out.String(), form), false)
	}
}
