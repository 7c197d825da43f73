#!/usr/bin/env bash
# Ships logs through an OpenTelemetry Collector with docs/collector.yaml, and checks their order and
# number in VictoriaLogs. Those two take minutes to build, so test/stores is not in go.work.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/" ./examples/orders

cd test/stores
export GOWORK=off
go build -o "$work/" ./collector tool
HENCE_PROGRAMS=$work go test -count=1 -timeout 20m "$@" .
