#!/usr/bin/env bash
# Fails on a change to the exported API that would break a program, by comparing each
# library module with its record in api/. `scripts/api.sh update` then records additions.
# It runs in the workspace, since our wrappers have the methods of what they wrap.
set -euo pipefail
cd "$(dirname "$0")/.."

root=github.com/hence/hence
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
GOBIN=$work go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
apidiff() {
	GOFLAGS="$(go env GOFLAGS) -trimpath" "$work/apidiff" -m "$@" 2> >(grep -v '^Ignoring internal package' >&2)
}

for module in "$root" "$root/grpcmw" "$root/otellog"; do
	record=api/${module##*/}.export
	if [[ -f $record || ${1:-} != update ]]; then
		breaks=$(apidiff -incompatible "$record" "$module")
		if [[ -n $breaks ]]; then
			printf 'These changes would break programs written against a release. Undo them, and add new names instead:\n%s\n' "$breaks" >&2
			exit 1
		fi
	fi
	if [[ ${1:-} == update ]]; then
		apidiff -w "$record" "$module"
	fi
done
echo "The API is compatible."
