package loggers_test

import (
	"os"
	"strings"
	"testing"
)

// test/stores runs the file.
func TestTheManualShowsTheCollectorConfigurationThatIsTested(t *testing.T) {
	page, err := os.ReadFile("../../docs/logging.md")
	check(t, err)
	file, err := os.ReadFile("../../docs/collector.yaml")
	check(t, err)
	if !strings.Contains(strings.ReplaceAll(string(page), "\r", ""), "```yaml\n"+strings.ReplaceAll(string(file), "\r", "")+"```\n") {
		t.Error("the configuration in docs/logging.md is not docs/collector.yaml; copy the file into the page")
	}
}
