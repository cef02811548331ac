/**
 * `npm run cache-tests [-- --failures]`: the public HTTP cache suite, against our client's cache and
 * undici's. The suite is unpacked and not installed, since it depends on a whole old npm.
 */
import { cache, ClientChain } from 'chainware/client';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Agent, fetch as undiciFetch, interceptors } from 'undici7';

const SUITE = 'http-cache-tests@0.4.5';

const contenders = {
  chainware: () => new ClientChain(cache()).then(fetch),
  undici() {
    const dispatcher = new Agent().compose(interceptors.cache());
    return (url, init) => undiciFetch(url, { ...init, dispatcher });
  },
};

/** The suite keeps its results in module state, so each contender has a process of its own. */
async function run(folder, name, showFailures) {
  const load = (file) => import(`${folder}/package/${file}.mjs`);
  const handlers = {};
  for (const kind of ['config', 'test', 'state'])
    handlers[kind] = (await load(`server/handle-${kind}`)).default;
  const server = createServer((req, res) => {
    const [, kind, ...rest] = new URL(req.url, 'http://localhost').pathname.split('/');
    return handlers[kind] ? handlers[kind](rest, req, res) : res.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const { runTests, getResults } = await load('client/runner');
  const suites = (await load('tests/index')).default;
  const send = contenders[name]();
  // The suite says `no-store` to keep a browser's own cache out of the way of the one under test.
  const ask = (url, init) => send(url, { ...init, cache: undefined });
  await runTests(suites, ask, false, `http://127.0.0.1:${server.address().port}`);

  const results = getResults();
  const tests = suites.flatMap((suite) => suite.tests).filter(({ id }) => id in results);
  const passes = (id) =>
    results[id] === true && (tests.find((test) => test.id === id).depends_on ?? []).every(passes);
  for (const wanted of ['required', 'optimal']) {
    const some = tests.filter(({ kind = 'required' }) => kind === wanted);
    const failed = some.filter(({ id }) => !passes(id));
    console.log(`${name}: ${some.length - failed.length} of ${some.length} ${wanted}`);
    if (showFailures)
      for (const { id } of failed)
        console.log(`  ${id}: ${results[id][1] ?? 'depends on a failure'}`);
  }
  process.exit();
}

const showFailures = process.argv.includes('--failures');
if (process.env.SUITE_FOLDER)
  await run(process.env.SUITE_FOLDER, process.env.CONTENDER, showFailures);

const folder = mkdtempSync(`${tmpdir()}/cache-tests-`);
try {
  const tarball = `${execFileSync('npm', ['pack', '--silent', SUITE], { cwd: folder })}`.trim();
  execFileSync('tar', ['xzf', tarball], { cwd: folder });
  for (const CONTENDER of Object.keys(contenders)) {
    const env = { ...process.env, SUITE_FOLDER: folder, CONTENDER };
    execFileSync(process.execPath, [fileURLToPath(import.meta.url), ...process.argv.slice(2)], {
      env,
      stdio: 'inherit',
    });
  }
} finally {
  rmSync(folder, { recursive: true });
}
