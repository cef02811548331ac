#!/usr/bin/env bash
# Runs the tests on the newest Node that the npm package `node` provides.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

echo '{ "private": true, "allowScripts": { "node": true } }' >"$work/package.json"
(cd "$work" && npm install --no-audit --no-fund node@latest)
test -x "$work/node_modules/.bin/node"
export PATH="$work/node_modules/.bin:$PATH"
echo "== on Node $(node --version)"
npm test
npx jest __tests__/processes/ --testPathIgnorePatterns /node_modules/
