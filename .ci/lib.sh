# What .ci/run and .ci/release share. It leaves the shell in the repository, with a scratch directory in $work.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
PATH=$work/bin:$PATH:/usr/sbin

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# install_missing PROGRAM:PACKAGES... installs Debian's packages for each program that is missing, and PostgreSQL.
install_missing() {
	local missing=() as_root=() packages
	for need in "$@"; do
		IFS=, read -ra packages <<<"${need#*:}"
		command -v "${need%%:*}" >/dev/null || missing+=("${packages[@]}")
	done
	scripts/postgres.sh bindir >/dev/null 2>&1 || missing+=(postgresql)
	if ((${#missing[@]})); then
		((EUID == 0)) || as_root=(sudo)
		"${as_root[@]}" apt-get update -qq
		"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
	fi
	scripts/postgres.sh bindir # without it, the tests would skip
}

# Building the linter takes minutes, so take conda-forge's build where that can be had.
install_linter() {
	local version=2.12.2
	if command -v micromamba >/dev/null; then
		micromamba create -q -y -p "$work/conda" -c conda-forge "golangci-lint=$version" >/dev/null
		mkdir -p "$work/bin" && ln -s "$work/conda/bin/golangci-lint" "$work/bin"
	else
		GOBIN=$work/bin go install -gcflags='all=-N -l' "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$version"
	fi
}
