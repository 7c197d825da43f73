#!/usr/bin/env bash
# Fails on a change to the exported API that would break a program, by comparing
# the module with api/hence.export. `scripts/api.sh update` then records additions.
set -euo pipefail
cd "$(dirname "$0")/.."

module=$(go list -m)
apidiff() {
	GOFLAGS="$(go env GOFLAGS) -trimpath" go run golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f -m "$@" \
		2> >(grep -v '^Ignoring internal package' >&2)
}

if [[ -f api/hence.export || ${1:-} != update ]]; then
	breaks=$(apidiff -incompatible api/hence.export "$module")
	if [[ -n $breaks ]]; then
		printf 'These changes would break programs written against a release. Undo them, and add new names instead:\n%s\n' "$breaks" >&2
		exit 1
	fi
fi
if [[ ${1:-} == update ]]; then
	apidiff -w api/hence.export "$module"
fi
echo "The API is compatible."
