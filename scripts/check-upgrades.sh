#!/usr/bin/env bash
# Adds hence to a service with an older go line and libraries, and fails if that changes that
# line or any version that it builds with. The service then has to run.
set -euo pipefail
cd "$(dirname "$0")/.."

repo=$PWD module=github.com/hence/hence
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export GOWORK=off

cat >go.mod <<END
module example.com/service

go 1.24

require (
	github.com/nats-io/nats-server/v2 v2.11.4
	github.com/nats-io/nats.go v1.48.0
	github.com/prometheus/client_golang v1.19.1
	github.com/segmentio/kafka-go v0.4.47
	go.opentelemetry.io/otel/sdk v1.36.0
	google.golang.org/grpc v1.64.1
)
END

versions() {
	go mod tidy 2> >(grep -Ev '^go: (downloading|found)' >&2)
	{
		grep -E '^(go|toolchain) ' go.mod
		go list -deps -f '{{with .Module}}{{.Path}} {{.Version}}{{end}}' .
	} | grep -v "^$module" | sort -u
}

cp "$repo/scripts/testdata/service/before.go" .
versions >before.txt
cp "$repo/scripts/testdata/service/after.go" .
go mod edit -replace "$module=$repo" -replace "$module/grpcmw=$repo/grpcmw"
versions >after.txt
if ! diff before.txt after.txt; then
	echo "Adding hence changed the versions above. Lower the requirement, or move it to the test module." >&2
	exit 1
fi
go run .
echo "No version changed."
