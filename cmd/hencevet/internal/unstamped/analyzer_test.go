package unstamped_test

import (
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/hence/hence/cmd/hencevet/internal/unstamped"
)

// These cases need only the standard library. Those on the real brokers' libraries and
// on gRPC are in the repository's test/hencevet.
func TestAnalyzer(t *testing.T) {
	analysistest.Run(t, analysistest.TestData(), unstamped.NewAnalyzer(), "clients", "comments")
}

func TestTheFlagForAWrappedDefaultTransport(t *testing.T) {
	analyzer := unstamped.NewAnalyzer()
	if err := analyzer.Flags.Set("default-transport-wrapped", "true"); err != nil {
		t.Fatal(err)
	}
	analysistest.Run(t, analysistest.TestData(), analyzer, "flagged")
}
