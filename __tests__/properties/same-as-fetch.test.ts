/** A chain of interceptors, and plain fetch: the server receives the same, and so does the caller. */
import * as stock from 'chainware/client';
import fc from 'fast-check';
import { gunzipSync } from 'node:zlib';
import { awayAndBack, streamOf, upstream } from '../helpers/upstream';
import { takeWarnings } from '../helpers/process';
import { settings, timeLimit } from './settings';

/** The headers that an interceptor is there to add are checked elsewhere, and left out here. */
const ADDED = ['x-api-key', 'x-added', 'authorization'];

const interceptors = {
  apiKey: (origin) => stock.apiKey({ origin, key: 'key' }),
  basicAuth: (origin) => stock.basicAuth({ origin, username: 'a', password: 'b' }),
  bearerAuth: (origin) => stock.bearerAuth({ origin, token: async () => 'a', refresh() {} }),
  cache: () => stock.cache(),
  compress: () => stock.compress(),
  defaultHeaders: () => stock.defaultHeaders({ 'X-Mine': 'default', 'X-Added': '1' }),
  idleTimeout: () => stock.idleTimeout(60_000),
  intercept: () => stock.intercept(({ request, proceed }) => proceed(new Request(request))),
  logger: () => stock.logger({ log() {} }),
  retry: () => stock.retry({ baseDelayMs: 0, statuses: [503] }),
  roundRobin: awayAndBack,
  setHeaders: () => stock.setHeaders({ 'X-Added': '1' }),
  throttle: () => stock.throttle({ concurrency: 1 }),
  timeout: () => stock.timeout(60_000),
};

const bodies = {
  none: () => undefined,
  empty: () => '',
  text: () => 'é book',
  large: () => 'book '.repeat(40_000),
  bytes: () => new Uint8Array([0, 255, 1]),
  blob: () => new Blob(['é book'], { type: 'text/x-book' }),
  params: () => new URLSearchParams({ a: 'b c' }),
  form() {
    const form = new FormData();
    form.set('file', new Blob(['é book']), 'a.txt');
    return form;
  },
  stream: () => streamOf('é ', 'book'),
};

const scenario = fc.record({
  names: fc.uniqueArray(fc.constantFrom(...Object.keys(interceptors)), {
    maxLength: 6,
    size: 'max',
  }),
  method: fc.constantFrom('GET', 'HEAD', 'POST', 'PUT', 'PUT', 'PATCH', 'DELETE'),
  body: fc.constantFrom(...Object.keys(bodies)),
  hops: fc.array(
    fc.record({ status: fc.constantFrom(301, 302, 303, 307, 308), away: fc.boolean() }),
    { maxLength: 2 },
  ),
  redirect: fc.constantFrom('follow', 'follow', 'follow', 'manual', 'error'),
  status: fc.constantFrom(200, 200, 201, 204, 304, 404, 500, 599),
  size: fc.constantFrom(0, 5, 200_000),
  failsFirst: fc.boolean(),
  asRequest: fc.boolean(),
});

/** Node 20's fetch cannot send bytes again, and no fetch can a stream. A chain that has copied them can. */
const cannotReplay = ({ method, body, hops }) =>
  !['GET', 'HEAD'].includes(method) && ['bytes', 'stream'].includes(body) && hops.length > 0;

function received({ method, url, headers, body }, { names, body: kind }) {
  const { 'content-encoding': encoding, ...rest } = headers;
  for (const name of ADDED) delete rest[name];
  // A body that has been compressed or copied has a length of its own.
  if (names.includes('compress') || ['stream', 'form'].includes(kind)) {
    for (const name of ['content-length', 'transfer-encoding']) delete rest[name];
  }
  const bytes = encoding === 'gzip' ? gunzipSync(body) : body;
  return JSON.stringify([
    method,
    url,
    Object.entries(rest).sort(),
    bytes.toString('latin1'),
  ]).replace(/formdata-undici-\d+/g, 'boundary');
}

async function read(sent) {
  try {
    const response = await sent;
    const { status, statusText, ok, url, redirected, type } = response;
    const headers = [...response.headers].filter(([name]) => name !== 'date');
    return {
      status,
      statusText,
      ok,
      url,
      redirected,
      type,
      headers,
      hasBody: response.body !== null,
      text: await response.text(),
    };
  } catch ({ name, message }) {
    return { name, message };
  }
}

test(
  'a chain of interceptors cannot be told from plain fetch',
  async () => {
    let plan;
    const answer = (req, res) => {
      if (plan.failures-- > 0) return res.writeHead(503).end();
      const step = Number(req.url.slice(1));
      const hop = plan.hops[step];
      if (!hop)
        return res
          .writeHead(plan.status, 'Text', { 'X-Reply': ['a', 'b'], 'Cache-Control': 'max-age=60' })
          .end('x'.repeat(plan.size));
      res
        .writeHead(hop.status, { Location: `${hop.away ? away.url : ''}/${step + 1}` })
        .end('moved');
    };
    const [home, away] = [await upstream(answer), await upstream(answer)];

    async function outcome(send, given, failures) {
      const { method, body, redirect, asRequest } = given;
      plan = { ...given, failures };
      const payload = ['GET', 'HEAD'].includes(method) ? undefined : bodies[body]();
      const init = {
        method,
        body: payload,
        redirect,
        duplex: 'half',
        headers: { 'X-Mine': 'é', 'Idempotency-Key': 'k' },
      };
      const reply = await read(
        asRequest ? send(new Request(`${home.url}/0`, init)) : send(`${home.url}/0`, init),
      );
      const requests = [home.seen.splice(0).slice(failures), away.seen.splice(0)];
      return { reply, requests: requests.map((some) => some.map((one) => received(one, given))) };
    }

    await fc.assert(
      fc.asyncProperty(
        scenario.filter((given) => !cannotReplay(given)),
        async (given) => {
          const chain = new stock.ClientChain(
            ...given.names.map((name) => interceptors[name](home.url)),
          );
          const failures = given.failsFirst && given.names.includes('retry') ? 1 : 0;
          expect(await outcome(chain.then(fetch), given, failures)).toEqual(
            await outcome(fetch, given, 0),
          );
          expect(
            takeWarnings().filter(({ code }) => code !== 'CHAINWARE_DISPATCHER_UNREADABLE'),
          ).toEqual([]);
        },
      ),
      { ...settings, numRuns: settings.numRuns * 2 },
    );
  },
  timeLimit,
);
