import { Chain } from 'chainware';
import * as wrappers from 'chainware/wrappers';
import { ok } from '../helpers/wrappers';

test.each([
  ['timeout', [0], /ms must be a number/],
  ['timeout', ['5s'], /ms must be a number/],
  ['timeout', [2 ** 31], /ms must be a number/],
  ['timeout', [5, { status: 200 }], /status must be a 4xx or 5xx/],
  ['logger', [console.log], /takes an options object/],
  ['logger', [{ log: {} }], /log must be a function or a logger/],
  ['recover', [{ onerror: ok }], /no option "onerror"/],
  ['apiKey', [], /takes an options object/],
  ['apiKey', [{ verify: ok, header: 'a b' }], /header must be an HTTP token/],
  ['basicAuth', [{ verify: ok, realm: 'a\r\nb' }], /realm must be/],
  ['bearerAuth', [{}], /verify must be a function/],
  ['authorize', [], /test must be a function/],
  ['allowMethods', [], /one or more methods/],
  ['allowMethods', ['GET, POST'], /HTTP token/],
  ['requireContentType', ['nonsense'], /media type/],
  ['setHeaders', [{ a: 'b\nc' }], /the value of a must be/],
  ['setHeaders', [{ a: undefined }], /the value of a must be/],
  ['setHeaders', [new Map()], /an object of header names/],
  ['concurrencyLimit', [{ max: 0 }], /max must be a whole number, 1 or more/],
  ['concurrencyLimit', [{ max: 1, queue: Infinity }], /queue must be a whole number/],
  ['cache', [{}], /ttlMs must be/],
  ['cache', [{ ttlMs: 1, store: 'redis://' }], /store must be a Keyv/],
  ['resource', ['db', { acquire: ok }], /release must be a function/],
  ['roundRobin', [], /at least one handler/],
])('%s refuses %j at start-up', (name, args, message) => {
  expect(() => wrappers[name](...args)).toThrow(message);
});

test.each(['logger', 'recover', 'requestId', 'timeout', 'cache', 'classic'])(
  '%s passed uncalled fails at once',
  (name) => {
    expect(() => new Chain(wrappers[name])).toThrow(`write ${name}(), not ${name}`);
  },
);
