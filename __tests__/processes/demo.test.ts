import { once } from 'node:events';
import http from 'node:http';
import { start, startScript } from '../helpers/child';
import { listen } from '../helpers/hosts';

const demo = (args, env) => startScript('demo/main.ts', args, { REDIS_URL: '', ...env });

const widthOf = (text) => Math.max(...text.split('\n').map((line) => line.length));

test('--once shows the stacks, a grid, a waterfall and the audit on one screen, and exits', async () => {
  const run = start('npm', ['run', 'demo', '--ignore-scripts', '--', '--once'], { REDIS_URL: '' });
  expect(await run.exited).toBe(0);
  const text = run.output();
  expect(text.split('\n').length).toBeLessThanOrEqual(65);
  expect(widthOf(text)).toBeLessThanOrEqual(100);
  expect(text).toMatch(
    /const noAuth = new Chain.*\n.*const auth = noAuth.append.*\n.*const admin = auth.append/,
  );
  expect(text).toMatch(/guest +200 +401, stopped by signedIn +401, stopped by signedIn\n/);
  expect(text).toMatch(/reader +200 +200 +403, stopped by isAdmin\n +admin +200 +200 +200\n/);
  expect([text.match(/ in [\d.]+ ms/g).length, text.match(/^ +recover /gm).length]).toEqual([1, 1]);
  expect(text).toMatch('Every route under /admin has the tag "admin"');
});

test('--tour shows each feature, and a route table that fits a terminal', async () => {
  const run = demo(['--once', '--tour'], { PORT: '0' });
  expect(await run.exited).toBe(0);
  expect(run.output()).toMatch(/GET \/books {2}200 in .*\n(?: .+\n)+ {2}helmetMiddleware +#/);
  expect(run.output()).toMatch(/401 in .*\n(?: .+\n)+ {2}signedIn .*<- answered/);
  expect(run.output()).toMatch(/403 in .*\n(?: .+\n)+ {2}isAdmin .*<- answered/);
  expect(run.output()).toMatch(
    /passwords out\n(?:.+\n)+\[\{"user":\{"name":"reader","role":"reader"\}\}/,
  );
  expect(widthOf(run.output().split('Every request first meets')[1])).toBeLessThanOrEqual(100);
  expect(run.output()).toMatch(/cache .*<- answered/);
  expect(run.output()).toMatch('client cache hit');
  expect(run.output()).toMatch(/401 in .*\n(?: .+\n)+.*The token has expired/);
  expect(run.output()).toMatch(
    /OPTIONS \S+ {2}204 in .*\n(?: .+\n)+ {2}corsMiddleware .*<- answered/,
  );
  expect(run.output()).toMatch(
    /POST +\/admin\/books .*signedIn \[auth\][^]*Every route under \/admin/,
  );
  expect(run.output()).toMatch(/stock {2}503 in .*\n(?: .+\n)+GET \S+stock {2}200/);
  expect(run.output()).toMatch('There is no such shelf.');
  expect(run.output()).toMatch(/dropped the cached list\n(?:.+\n)+.*Middlemarch.*Emma/);
});

test('a busy port gets a clear message', async () => {
  const { port } = await listen(() => {});
  const run = demo([], { PORT: `${port}` });
  expect(await run.exited).toBe(1);
  expect(run.output()).toMatch(`Port ${port} is already in use`);
});

test('it prints curl lines and stays up, and SIGTERM drains a request in flight', async () => {
  const run = demo([], { PORT: '0' });
  const [, origin] = await run.printed(/curl [^]*Listening on (\S+)\./);
  const headers = {
    'x-api-key': 'admin-key',
    'content-type': 'application/json',
    connection: 'keep-alive',
    expect: '100-continue',
  };
  const req = http.request(`${origin}/admin/books`, { method: 'POST', headers });
  await once(req, 'continue');
  run.child.kill('SIGTERM');
  await run.printed(/Draining/);
  const [res] = await once(req.end('{"title":"Emma"}'), 'response');
  expect([res.resume().statusCode, res.headers.connection]).toEqual([201, 'close']);
  expect(await run.exited).toBe(0);
});

test('SIGTERM to npm stops the demo too', async () => {
  const run = start('npm', ['run', 'demo', '--ignore-scripts'], { PORT: '0', REDIS_URL: '' });
  await run.printed(/Listening on/);
  run.child.kill('SIGTERM');
  await run.exited;
  expect(run.output()).toMatch('Draining');
});
