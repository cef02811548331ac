import {
  annotate,
  Chain,
  compose,
  fromExpress,
  fromExpressError,
  provide,
  toExpress,
  when,
  bubbleErrors,
} from 'chainware';
import cors from 'cors';
import express from 'express';
import { listen } from '../helpers/hosts';
import { awaiting, ok, pass, recorder } from '../helpers/wrappers';

const named = (name, more) => annotate(pass, { name, ...more });
const middleware = (_req, _res, next) => next();
const onError = (_error, _req, _res, next) => next();

test('two chains derived from one base affect neither the base nor each other', async () => {
  const { tag, handler, events } = recorder();
  const base = new Chain(tag('base'));
  const chains = [base.append(tag('a')), base.extend(new Chain(tag('b'))), base];
  for (const chain of chains) await (await listen(chain.then(handler))).get('/');
  const entered = events.filter((event) => event.endsWith(' in'));
  expect(entered).toEqual(['base in', 'a in', 'base in', 'b in', 'base in']);
});

test('names lists the wrappers in order, and cannot be changed', () => {
  const chain = new Chain(pass, named('b'), fromExpress(middleware), when(ok, awaiting), (n) => n);
  expect(chain.names).toEqual(['pass', 'b', 'middleware', 'when(awaiting)', 'anonymous']);
  expect(() => chain.names.push('x')).toThrow();
  expect(pass.name).toBe('pass');
});

test('then and toExpress return functions of arity 3', () => {
  expect([new Chain().then(ok).length, toExpress(pass).length]).toEqual([3, 3]);
});

describe('mistakes fail at start-up, with the position, the name and the cure', () => {
  const logger = () => (next) => (req, res) => next(req, res);
  const forgetful = (_next) => {};
  const cache = named('cache', { after: ['auth'] });
  const login = named('login', { tags: ['auth'] });
  const misordered =
    /wrapper 1 \(cache\) must come after .*"auth".*wrapper 2 \(login\).*Move login before/;

  test.each([
    [() => new Chain(pass, undefined), /wrapper 2 is undefined\. Pass a function/],
    [() => new Chain(pass).append('x'), /wrapper 2 is a string/],
    [() => new Chain([pass]), /wrapper 1 is an array\. Spread/],
    [() => new Chain(new Chain()), /wrapper 1 is a chain.*extend\(\)/],
    [() => new Chain(pass, middleware), /wrapper 2 \(middleware\).*wrap it in fromExpress\(\)/],
    [() => new Chain(annotate(middleware, {})), /wrap it in fromExpress\(\)/],
    [() => toExpress(middleware), /wrap it in fromExpress\(\)/],
    [() => new Chain(onError), /wrapper 1 \(onError\).*fromExpressError\(\)/],
    [() => new Chain(ok), /wrapper 1 \(ok\) is a handler.*then\(\)/],
    [() => new Chain((...args) => args[2]()).then(ok), /wrapper 1 .*threw/],
    [() => new Chain(pass, forgetful).then(ok), /wrapper 2 \(forgetful\) returned undefined/],
    [() => new Chain(async () => ok).then(ok), /returned a promise/],
    [() => new Chain(logger).then(ok), /wrapper 1 \(logger\).*write logger\(\), not logger/],
    [() => new Chain(cors).then(ok), /returned Express middleware.*fromExpress\(\)/],
    [() => fromExpress(onError), /only an error handler \(onError\).*fromExpressError\(\)/],
    [() => fromExpress([middleware, [null]]), /item 2 given to fromExpress\(\) is null/],
    [() => fromExpress(middleware, middleware), /fromExpress\(\[a, b\]\)/],
    [() => fromExpress(named('w')), /\(w\) is a wrapper/],
    [() => fromExpress((_a, _b, _c, _d, _e) => {}), /5 parameters/],
    [() => fromExpressError({}), /fromExpressError\(\) is an object/],
    [() => new Chain().then(), /then\(\) needs a handler, but got undefined/],
    [() => new Chain().then({}), /then\(\) needs a handler/],
    [() => new Chain().then(new Chain()), /extend\(\)/],
    [() => new Chain().then(onError), /fromExpressError\(\)/],
    [() => new Chain().then(middleware, ok), /takes one handler/],
    [() => new Chain().thenFunc({ handle: ok }), /thenFunc\(\) needs a handler/],
    [() => new Chain().extend(pass), /extend\(\) takes a Chain.*append\(\)/],
    [() => toExpress(pass, pass), /one wrapper or chain/],
    [() => bubbleErrors({}, {}, ok), /bubbleErrors\(\)/],
    [() => new Chain(cache, login), misordered],
    [() => new Chain(cache).extend(new Chain(login)), misordered],
    [() => new Chain(cache, when(ok, new Chain(pass, login))), misordered],
    [() => new Chain(compose(pass, cache)).append(login), misordered],
    [() => annotate(pass, { tags: 'auth' }), /annotate\(\): tags must be an array/],
    [() => annotate(pass, { tag: ['auth'] }), /no option "tag"/],
    [() => provide('user'), /provide\(\): the second argument must be a function/],
    [() => when(true, pass), /when\(\): the test must be a function/],
    [() => new Chain(...Array(1001).fill(pass)), /1001 layers .* 1,000/],
    [() => new Chain(pass, fromExpress(Array(1000).fill(middleware))).then(ok), /1001 layers/],
  ])('%s', (build, message) => {
    expect(build).toThrow(message);
  });

  test('an after rule is content with the right order, or with no such tag', () => {
    expect(new Chain(login, cache).names).toEqual(['login', 'cache']);
    expect(new Chain(cache, pass).names).toEqual(['cache', 'pass']);
  });

  test.each([
    ['synchronous', () => pass],
    ['async', () => awaiting],
    ['adapted', () => fromExpress(middleware)],
    ['mixed', (index) => (index % 2 ? awaiting : fromExpress(middleware))],
    ['conditional', (index) => (index % 2 ? when(() => true, pass) : [])],
    [
      'conditional adapted',
      (index) => (index % 2 ? when(() => true, fromExpress(middleware)) : []),
    ],
    ['empty conditional', () => when(() => true, new Chain())],
    ['error-handling', () => fromExpressError((error, _req, _res, next) => next(error))],
  ])('1,000 %s layers serve a request', async (_kind, layer) => {
    const chain = new Chain(...Array.from({ length: 1000 }, (_, index) => layer(index)).flat());
    await (await listen(express().use(chain.then(ok)))).get('/').expect(200);
  });
});

describe('a Chain survives await', () => {
  test('await, async functions and Promise.all give the same chain, which still works', async () => {
    const chain = new Chain(pass);
    const load = async () => chain;
    const all = [await chain, await load(), ...(await Promise.all([chain, load(), chain]))];
    expect(all.every((each) => each === chain)).toBe(true);
    await (await listen((await chain).then(ok))).get('/').expect(200);
  });

  test('a chain can be finished while an await of it is under way', async () => {
    const chain = new Chain(pass);
    const pending = Promise.resolve(chain);
    expect(chain.then(ok)).toHaveLength(3);
    expect((await pending) === chain).toBe(true);
  });
});
