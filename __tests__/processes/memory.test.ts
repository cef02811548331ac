/** Each of these measures the heap of a process of its own. */
import { once } from 'node:events';
import http from 'node:http';
import { start, startScript } from '../helpers/child';

test.each([0, 12])(
  'small replies with %i more headers take at most 1.5 times maxBytes',
  async (headers) => {
    const run = start(process.execPath, [
      '--expose-gc',
      '__tests__/processes/small-replies.js',
      `${headers}`,
    ]);
    const [, ratio] = await run.printed(/ratio (\S+)\n/);
    expect(Number(ratio)).toBeGreaterThan(0.3);
    expect(Number(ratio)).toBeLessThan(1.5);
  },
  60_000,
);

test('the short soak ends with a flat heap, no listener and every slot free', async () => {
  const soak = start(process.execPath, ['--expose-gc', 'bench/soak-client.js', '2000']);
  expect([await soak.exited, soak.output()]).toEqual([
    0,
    expect.stringContaining('every slot free'),
  ]);
}, 120_000);

test('a 200 MB reply streams in flat memory', async () => {
  const server = startScript('__tests__/processes/large-reply.ts', [], {
    NODE_OPTIONS: '--expose-gc',
  });
  const [url] = await server.printed(/http:\S+/);
  const [res] = await once(http.get(url), 'response');
  expect(await res.reduce((size, chunk) => size + chunk.length, 0)).toBe(200e6);
  const [, logged, growth] = await server.printed(/logged (\d+) bytes, grew by (-?\d+)/);
  expect(Number(logged)).toBe(200e6);
  expect(Number(growth)).toBeLessThan(20e6);
}, 60_000);
