package cli

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func allShapes() []shape { return slices.Concat(textShapes(), jsonShapes(), tableShapes()) }

// Two shapes in one file may be too much to read, but never in silence.
func TestMixedShapesAreReadOrReported(t *testing.T) {
	shapes, random := allShapes(), rand.New(rand.NewPCG(1, 2))
	for range 1500 {
		a, b := shapes[random.IntN(len(shapes))], shapes[random.IntN(len(shapes))]
		r := hence(a.of(2, 4, 6)+"\n"+b.of(1, 3, 5), "check")
		read := strings.Contains(r.stdout, "Checked 6 records") && !strings.Contains(r.stdout, "0000000000000009")
		if !read && (strings.Contains(r.stdout, "all in order") || !strings.Contains(r.stderr, "stdin:")) {
			t.Errorf("%q, then %q:\n%s%s", a.name, b.name, r.stdout, r.stderr)
		}
	}
}

// The reader's buffer ends somewhere in every kind of token.
func TestShapesPastTheBuffer(t *testing.T) {
	for _, s := range allShapes() {
		if s.between == "" && !strings.HasPrefix(s.record, "{") && s.name != "concatenated" || s.between == "\r" || s.name == "Grafana frames" {
			continue // a line of text is parted only so often
		}
		numbers := make([]int, 2*(300<<10)/len(s.of(1, 2)))
		for i := range numbers {
			numbers[i] = i + 1
		}
		if r := hence(s.of(numbers...), "check"); !r.checked(len(numbers)) {
			t.Errorf("%s, %d times: exit %d\n%.600s%s", s.name, len(numbers), r.code, r.stdout, r.stderr)
		}
	}
}

// Damage to any shape may cost a record, but never in silence, and never a crash.
func TestDamagedShapesAreReadOrReported(t *testing.T) {
	shapes, random := slices.Concat(allShapes(), causeShapes()), rand.New(rand.NewPCG(3, 4))
	const damage = "\"'{}[]():=,\\ \t\n|#x\x1b"
	for range 4000 {
		log := shapes[random.IntN(len(shapes))].of(1)
		for range 1 + random.IntN(3) {
			at, c := random.IntN(len(log)), random.IntN(len(damage))
			log = log[:at] + damage[c:c+1] + log[min(len(log), at+random.IntN(3)):]
		}
		r := hence(log, "sort", "-pretty", apiLog, "-")
		if r.stderr == "" && strings.Count("\n"+r.stdout, "\n2026-") < 4 {
			t.Errorf("no record and no notice for %q", log)
		}
	}
}
