// Package stores ships logs through a real OpenTelemetry Collector to a real VictoriaLogs.
// scripts/check-stores.sh builds those, and runs the tests.
package stores
