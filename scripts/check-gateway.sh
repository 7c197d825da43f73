#!/usr/bin/env bash
# Runs the tests of the grpc-gateway set-up on the oldest supported version. They need a
# module of their own for that, since the workspace has the newest.
set -euo pipefail
cd "$(dirname "$0")/.."

repo=$PWD module=github.com/hence/hence gateway=github.com/grpc-ecosystem/grpc-gateway/v2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp test/grpc/gateway/*.go "$work"
cd "$work"
export GOWORK=off

go mod init example.com/gateway 2>/dev/null
go mod edit -require "$gateway@v2.26.3" -replace "$module=$repo" -replace "$module/grpcmw=$repo/grpcmw"
go mod tidy 2> >(grep -Ev '^go: (downloading|found)' >&2)
go list -m "$gateway" | grep ' v2\.26\.'
go test -count=1 .
