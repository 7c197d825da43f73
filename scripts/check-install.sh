#!/usr/bin/env bash
# Installs the last commit as a user would, from outside the checkout: from a git
# URL, from a module zip, and by the README's commands.
set -euo pipefail
cd "$(dirname "$0")/.."

repo=$PWD
module=$(GOWORK=off go list -m)
public=(grpcmw otellog cmd/hencevet examples)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT

# A module cache of its own keeps these made-up versions out of the real one, which
# serves the dependencies. With -trimpath, what is built from it is built only once.
proxy="file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)"
flags="$(go env GOFLAGS) -trimpath"
export GOFLAGS=$flags GOMODCACHE=$work/cache GOBIN=$work/bin GONOSUMDB=$module GOWORK=off GOPROXY=$proxy

new_program() {
	mkdir "$work/$1" && cd "$work/$1"
	go mod init example.com/user 2>/dev/null
	cat >main.go <<END
package main

import (
	"$module/hlc"
	"$module/httpmw"
)

func main() { httpmw.Middleware(hlc.New()) }
END
}

check_http_only() {
	go mod tidy
	go run .
	if grep -sv "^$module " go.sum; then
		echo "a program that imports only hlc and httpmw has the modules above in its go.sum" >&2
		exit 1
	fi
}

check_adapters() {
	for adapter in httpmw natsmw kafkamw otelprop; do
		go get "$module/$adapter$1"
	done
	go build "$module"/{httpmw,natsmw,kafkamw,otelprop}
}

check_version() {
	go get "$module/httpmw@$1"
	check_http_only
	check_adapters "@$1"
	rm -f "$GOBIN/hence" "$GOBIN/hencevet"
	go install "$module/cmd/hence@$1"
	"$GOBIN/hence" inspect 2026-12-21T10:15:00.123456007Z-9f3a5c0e7b1d2468 >/dev/null
	go install "$module/cmd/hencevet@$1"
	"$GOBIN/hencevet" ./...
	# Until there are tags, a nested module is named together with those that it requires.
	go get "$module@$1" "$module/grpcmw@$1"
	go build "$module/grpcmw"
	go get "$module@$1" "$module/otellog@$1"
	go build "$module/otellog"
	go get "$module@$1" "$module/grpcmw@$1" "$module/examples/orders@$1"
	go run "$module/examples/orders" | tail -n 1 | grep ' hlc=0 '
}

quietly() { "$@" 2> >(grep -Ev '^go: (downloading|added|upgraded|finding|found)' >&2); }

echo "From a git URL"
git init -q --bare "$work/origin"
git -C "$work/origin" fetch -q --update-shallow "$repo" HEAD:refs/heads/main
git -C "$work/origin" symbolic-ref HEAD refs/heads/main
(
	export GONOPROXY=$module GIT_CONFIG_COUNT=1
	export GIT_CONFIG_KEY_0="url.file://$work/origin.insteadOf" GIT_CONFIG_VALUE_0="https://$module"
	new_program git
	quietly check_version main
)

echo "From a module zip"
# publish DIR PATHSPEC... adds the module in DIR to the proxy.
publish() {
	local path=$module${1:+/$1}
	local versions=$work/proxy/$path/@v
	mkdir -p "$versions"
	echo v0.1.0 >"$versions/list"
	echo '{"Version":"v0.1.0"}' >"$versions/v0.1.0.info"
	git show "HEAD:${1:+$1/}go.mod" >"$versions/v0.1.0.mod"
	git archive --prefix="$path@v0.1.0/" -o "$versions/v0.1.0.zip" "HEAD:$1" "${@:2}"
}
mapfile -t nested < <(git ls-tree -r --name-only HEAD | sed -n 's|^\(.*\)/go.mod$|:!\1|p')
publish "" . "${nested[@]}"
for dir in "${public[@]}"; do
	publish "$dir"
done
(
	export GOPROXY=file://$work/proxy,$proxy
	new_program zip
	quietly check_version v0.1.0
)

echo "From a clone, as the README says"
(
	new_program clone
	go mod edit -replace "$module=$repo"
	quietly check_http_only
)
