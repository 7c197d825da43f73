package cli

import (
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/hence/hence/hlc"
)

const (
	plainStamp  = "2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468"
	signedStamp = plainStamp + "~s.fa0cde5e.8b70026c0e394bc6fb13d7288944dcaf"
	keyHex      = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
)

func TestInspect(t *testing.T) {
	const want = `2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468
  time       2026-12-21T10:15:00.123456Z
  counter    7
  node       9f3a5c0e7b1d2468
  age        59.877s
  signature  key id fa0cde5e, not verified (pass -key-file)
  lease age  none: the sender's own wall clock vouches for its time

2026-12-21T10:16:02.000000000Z-0000000000000001
  time       2026-12-21T10:16:02.000000Z
  counter    0
  node       0000000000000001
  age        2s in the future, by this machine's clock
  signature  none
  lease age  none: the sender's own wall clock vouches for its time
  gap        1m1.876544s after the previous stamp
`
	hence("", "inspect", signedStamp, stamp(62, 1)).want(t, 0, want, "")
	hence("", "inspect", "Hlc:", signedStamp+",", stamp(62, 1)).want(t, 0, want, "")
	hence("HTTP/1.1 200 OK\r\nHlc: "+signedStamp+"\r\nHlc: "+stamp(62, 1)+"\r\n\r\n", "inspect").want(t, 0, want, "")

	hence("", "inspect", stamp(2, 1), stamp(1, 1)).want(t, 0, "1s before the previous", "")
	hence("", "inspect", stamp(1, 1), stamp(1, 2)).want(t, 0, "after the previous stamp only by node id", "")
	hence("", "inspect", plainStamp, strings.Replace(plainStamp, "007Z", "009Z", 1)).want(t, 0, "by 2 on the counter", "")
	hence("", "inspect", stamp(-3*24*3600, 1)).want(t, 0, "3 days 1m0s", "")
}

func TestInspectTakesWhatPeoplePaste(t *testing.T) {
	want := hence("", "inspect", signedStamp).stdout
	for _, paste := range []string{
		"$.", "`$`", "($)", "<$>", "**$**", "It was hlc=$.", "|$|",
		" $\r", `"$"`, "hlc: $", "< HLC:$", "-H 'hlc: $'", "X-Clock: $", "hlc=$", "a=1, hlc = $;prop, b=2",
		"baggage: other=" + stamp(1, 1) + ",hlc=$,x-hlc=" + stamp(1, 1), "map[Hlc:[$]]", `{"Hlc":["$"]}`,
		`{"time":"2026-12-21T10:15:00Z","hlc":"$"}`, `{"log":"{\"hlc\":\"$\"}\n"}`, strings.ToUpper(signedStamp),
		"hlc=" + strings.NewReplacer(":", "%3A", "~", "%7E").Replace(signedStamp),
	} {
		if r := hence("", "inspect", "--", strings.ReplaceAll(paste, "$", signedStamp)); r.stdout != want || r.code != 0 {
			t.Errorf("%+v", r)
		}
	}
}

func TestInspectExplainsTheLeaseAge(t *testing.T) {
	file := writeFile(t, "key", keyHex)
	signature := strings.TrimPrefix(signedStamp, plainStamp)
	for age, want := range map[string]string{
		"~a.0":       "0s: the sender runs on learned time, which keeps pace",
		"~A.0300":    "300s: the sender runs on learned time, which keeps pace",
		"~a.301":     "301s: expired; a wall clock last vouched for the sender's learned time 5m1s before, so it is healing",
		"~a.9999":    "9999s: expired; no wall clock has vouched for the sender's time for that long, or ever",
		"~a.7~a.400": "7s: ",
		"~ab.7~a.8":  "8s: ",
		"~a.x~a.7":   "malformed, so read as 9999s",
		"~a.00007":   "malformed, so read as 9999s",
		"~a.+7":      "malformed, so read as 9999s",
		"~a.":        "malformed, so read as 9999s",
	} {
		hence("", "inspect", plainStamp+age+signature).want(t, 0, "  lease age  "+want, "")
		hence("Hlc: "+signedStamp+age+"~x\r\n", "inspect", "-key-file", file).want(t, 0, ", valid\n  lease age  "+want, "")
	}
	hence("", "inspect", plainStamp+"~a.").want(t, 0, "malformed, so read as 9999s", "")
}

func TestInspectOfBadInput(t *testing.T) {
	hence("", "inspect").want(t, 2, "", "no stamp")
	hence("", "inspect", "hlc: junk").want(t, 2, "", `"junk"`)
	hence("", "inspect", plainStamp+"0").want(t, 2, "", "malformed")
	hence("", "inspect", "baggage: other="+plainStamp).want(t, 2, "", `no "hlc"`)
	hence("", "inspect", "a=1,other="+plainStamp).want(t, 2, "", `no "hlc"`)
	hence("HTTP/1.1 200 OK\nServer: x\n", "inspect").want(t, 2, "", `no "hlc"`)
	hence("", "inspect", "1797848100123456007", plainStamp).want(t, 2, "counter    7", "1797848100123456007")
	hence(plainStamp+"\n2026-12-21\n", "inspect").want(t, 2, "counter    7", `"2026-12-21"`)
	hence("", "inspect", plainStamp+"~s.12").want(t, 0, "signature  malformed", "")
}

func TestInspectVerifies(t *testing.T) {
	key, _ := hex.DecodeString(keyHex)
	utf16 := "\xff\xfe" + strings.Join(strings.Split(keyHex+"\r\n", ""), "\x00") + "\x00"
	for _, text := range []string{string(key), keyHex + "\n", "\ufeff" + keyHex, utf16, strings.Repeat("x", 40) + "\r\n" + base64.StdEncoding.EncodeToString(key)} {
		hence("", "inspect", signedStamp, "-key-file", writeFile(t, "key", text)).want(t, 0, "key id fa0cde5e, valid", "")
	}
	file := writeFile(t, "key", keyHex+"\n")
	hence("", "inspect", "-key-file", file, strings.Replace(signedStamp, "007Z", "008Z", 1)).want(t, 1, "INVALID", "")
	hence("", "inspect", "-key-file", file, plainStamp).want(t, 1, "signature  none", "")
	hence("", "inspect", "-key-file", writeFile(t, "key", "short"), signedStamp).want(t, 2, "", "no key of 32 bytes")

	// A service may also use the hex digits themselves as its key.
	keys, err := hlc.NewKeyring([]byte(keyHex))
	if err != nil {
		t.Fatal(err)
	}
	hence("", "inspect", "-key-file", file, hlc.New(hlc.WithKeyring(keys)).Stamp()).want(t, 0, ", valid", "")
}
