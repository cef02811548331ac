#!/usr/bin/env bash
# Installs the package outside the checkout, from a tarball and from a git URL, and uses it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cd "$root"
npm pack --silent --pack-destination "$work" >/dev/null
tarball=$(echo "$work"/*.tgz)
npx publint run --strict "$tarball"
npx attw "$tarball"

project() {
  mkdir "$work/$1" && cd "$work/$1" && shift
  cp "$root"/.ci/consumer/* .
  echo '{ "private": true }' >package.json
  npm install --prefer-offline --no-audit --no-fund "$@"
}
tsc() { "$root/node_modules/.bin/tsc" --declaration --outDir out --strict --module node16 --target es2022 "$@"; }

echo '== from the tarball, with Connect and no Express'
project connect "$tarball" connect @types/connect @types/node@20
test ! -e node_modules/express -a ! -e node_modules/@types/express -a ! -e node_modules/@opentelemetry
node check.mjs connect
node -e "require('chainware/client'); assert(!/dist.(chain|engine|http|wrappers)/.test(Object.keys(require.cache)))"
tsc connect.mts

echo '== from the tarball, with Express 4'
project express4 "$tarball" express@4 @types/express@4 @types/node@20
node check.mjs express
tsc express.cts

echo '== from the tarball, with the oldest OpenTelemetry API and Jest that we support'
project otel "$tarball" @opentelemetry/api@1.3 jest@28 @types/node@20
node otel.mjs
tsc otel.cts
npx jest entries

echo '== from a git URL, with Express 5'
project express5 "git+file://$root" express@5 @types/express@5 @types/node@20 zod@4
node check.mjs express
tsc express.cts
tsc library.cts
tsc factories.cts

cp "$root"/__tests__/types/{is,steps.fixture}.ts .
for version in 5.2 5.4; do
  echo "== with TypeScript $version: 5.4 is the first that has NoInfer"
  npm install --prefer-offline --no-audit --no-fund "typescript@$version"
  npx tsc --declaration --outDir out --strict --skipLibCheck --module node16 --target es2022 \
    express.cts library.cts steps.fixture.ts
done
