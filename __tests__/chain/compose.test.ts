import { compose, fromExpress } from 'chainware';
import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { listen } from '../helpers/hosts';
import { recorder, reply } from '../helpers/wrappers';

test('compose wraps context functions, the first outermost', () => {
  const tag = (name) => (next) => (ctx) => `${name}(${next({ depth: ctx.depth + 1 })})`;
  expect(compose(tag('a'), tag('b'))((ctx) => ctx.depth)({ depth: 0 })).toBe('a(b(2))');
});

test('compose wraps a writable stream with a log-level filter', async () => {
  const lines = [];
  const sink = new Writable({
    objectMode: true,
    write: (line, _, done) => (lines.push(line), done()),
  });
  const through = (write) => (next) =>
    new Writable({
      objectMode: true,
      write: (entry, _, done) => write(entry, next, done),
      final: (done) => next.end(done),
    });
  const atLeast = (level) =>
    through((e, next, done) => (e.level < level ? done() : next.write(e, done)));
  const format = through((entry, next, done) => next.write(entry.text, done));
  const log = compose(atLeast(2), format)(sink);
  log.write({ level: 1, text: 'debug' });
  await finished(log.end({ level: 3, text: 'error' }));
  expect(lines).toEqual(['error']);
});

test('compose() returns the handler itself', () => {
  const handler = {};
  expect(compose()(handler)).toBe(handler);
});

test('adapted middleware works in compose, with no Chain around it', async () => {
  const { tag, handler, expectEvents } = recorder();
  const guard = fromExpress((_req, res) => setImmediate(reply, res, 401));
  await (await listen(compose(tag('a'), guard)(handler))).get('/').expect(401);
  await expectEvents('a in', 'a out 401');
});

test('compose names a mistake by its position', () => {
  const forgetful = () => {};
  expect(() => compose((next) => next, 5)).toThrow('wrapper 2 is 5');
  expect(() => compose(forgetful)(() => {})).toThrow('wrapper 1 (forgetful) returned undefined');
  expect(() => compose()()).toThrow('needs a handler');
});
