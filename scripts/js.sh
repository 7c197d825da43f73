#!/usr/bin/env bash
# Checks all JavaScript in the repository, and the package in js/ as a user gets it.
# It needs Node 20.19 or later. The tests against Go and Chromium are in test/js.
set -euo pipefail
cd "$(dirname "$0")/.."
repo=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
PATH=$repo/js/node_modules/.bin:$PATH

if grep -q '"resolved"' js/package-lock.json; then
	echo "js/package-lock.json names a registry; write it again with npm install, in js/" >&2
	exit 1
fi
(cd js && npm ci --ignore-scripts --no-audit --no-fund)

echo "Lint"
git ls-files -z '*.js' '*.mjs' '*.cjs' | xargs -0 eslint --config js/eslint.config.js --max-warnings 0

echo "Types"
cd js
tsc
npm run --silent declarations -- --outDir "$work"
diff -u hence.d.ts "$work/hence.d.ts" || {
	echo "js/hence.d.ts is out of date; write it again with npm run declarations, in js/" >&2
	exit 1
}

size=$(esbuild --minify --format=esm hence.js | gzip -9 | wc -c)
echo "Size: $size bytes, minified and gzipped"
((size < 4000)) || {
	echo "js/hence.js must stay under 4,000 bytes" >&2
	exit 1
}

echo "Tests"
node --test --test-reporter=dot test/*.test.js

echo "Use outside the checkout"
package=$(npm pack --silent --pack-destination "$work")
mkdir "$work/user"
cd "$work/user"
echo '{"type": "module"}' >package.json
npm install --offline --no-audit --no-fund "$work/$package"
node --input-type=module --eval '
	import { Clock } from "@hence/hence";
	const stamp = new Clock().stamp();
	if (!(new Clock().receive(stamp).local > stamp)) throw new Error("out of order");'
cp "$repo/js/test/user.mts" .
tsc --strict --target es2022 --module nodenext user.mts
node user.mjs

echo "Types of the timeline's script"
tsc --project "$repo/js/tsconfig.page.json"
