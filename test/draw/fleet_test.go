package draw

import (
	"fmt"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
)

// start is a second before midnight.
var start = time.Date(2026, 12, 21, 23, 59, 59, 0, time.UTC)

func after(ms int) time.Time { return start.Add(time.Duration(ms) * time.Millisecond) }

func stamp(ms, node int) string {
	return hlc.NewTimestamp(after(ms).UnixNano(), hlc.NodeID(node)).String()
}

// stamps returns the fields of a record at ms, whose cause the sender sent just before, unless that is 0.
func stamps(ms, node, sender int) string {
	if sender == 0 {
		return " hlc=" + stamp(ms, node) + "\n"
	}
	return " hlc=" + stamp(ms, node) + " hlc_cause=" + stamp(ms-1, sender) + "\n"
}

// fleetLogs has the orders o-12 down to o-1. Each passes through the next three
// of some services, which are named by a format. A record takes 10 ms, and the
// wall clock of each third service is a minute behind.
func fleetLogs(services int, format string) map[string]string {
	var log strings.Builder
	for i := range 36 {
		order, node, sender, wall := 12-i/3, i%services+1, 0, after(10*i)
		if i%3 > 0 {
			sender = (i-1)%services + 1
		}
		if node%3 == 0 {
			wall = wall.Add(-time.Minute)
		}
		fmt.Fprintf(&log, `time=%s service=%s msg="%s order %d" order=o-%[4]d trace_id=t%[4]d%s`,
			wall.Format("2006-01-02T15:04:05.000Z"), fmt.Sprintf(format, node), []string{"took", "packed", "shipped"}[i%3], order, stamps(10*i, node, sender))
	}
	return map[string]string{"fleet.log": log.String()}
}
