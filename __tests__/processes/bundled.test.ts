/** The audit goes by the names of Express's functions, which a bundler may change. */
import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { root } from '../helpers/compile';

const appWith = (express) => `
  const express = require('${express}');
  const { Chain, listRoutes } = require('chainware');
  const { toOpenApi } = require('chainware/openapi');
  const codes = [];
  process.on('warning', ({ code }) => codes.push(code));
  const app = express().use('/files', express.static('.')).use('/sub', express());
  new Chain().on(app).group('/api', express.Router());
  const paths = listRoutes(app).map(({ path }) => path);
  toOpenApi(app, { info: { title: 'a', version: '1' } });
  process.on('exit', () => console.log(JSON.stringify({ paths, lost: codes.filter((code) => /NAMES_LOST/.test(code)).length })));`;

function runBundled(express, options) {
  const stdin = { contents: appWith(express), resolveDir: root };
  const [{ text }] = buildSync({
    stdin,
    bundle: true,
    platform: 'node',
    write: false,
    tsconfigRaw: {},
    ...options,
  }).outputFiles;
  return JSON.parse(execFileSync(process.execPath, ['--no-warnings', '-'], { input: text }));
}

describe.each(['express', 'express4'])('with %s', (express) => {
  test.each([{}, { minify: true, keepNames: true }])(
    'a bundle with %j hides no route',
    (options) => {
      expect(runBundled(express, options)).toEqual({ paths: ['/files/*', '/sub/*'], lost: 0 });
    },
  );

  test('a minified bundle gets one warning', () => {
    expect(runBundled(express, { minify: true }).lost).toBe(1);
  });
});
