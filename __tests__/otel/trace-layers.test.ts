import { context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { bubbleErrors, Chain, fromExpress, toExpress } from 'chainware';
import { traceLayers } from 'chainware/otel';
import { apiKey, recover, timeout } from 'chainware/wrappers';
import { channel } from 'node:diagnostics_channel';
import { fresh, instrument, startTelemetry } from '../helpers/agents';
import { afterTest } from '../helpers/cleanup';
import { listen, raw } from '../helpers/hosts';
import { latch, turn, until } from '../helpers/wait';
import { awaiting, explode, ok } from '../helpers/wrappers';

const quiet = recover({ onError() {} });
const parse = (_req, _res, next) => void setImmediate(next);

async function findBook(_req, res) {
  await turn();
  trace.getTracer('app').startSpan('query').end();
  res.end();
}

describe.each([
  ['Express 5', 'express', true],
  ['Express 4', 'express4', true],
  ['Express 5 with only the http instrumentation', 'express', false],
])('on %s', (_name, name, instrumented) => {
  let express, exporter, stop;

  beforeEach(() => {
    exporter = startTelemetry();
    const http = new HttpInstrumentation({
      enabled: false,
      disableOutgoingRequestInstrumentation: true,
    });
    const definitions = http.getModuleDefinitions().filter((each) => each.name === 'http');
    instrument({ getModuleDefinitions: () => definitions }, jest.requireActual('node:http'));
    express = fresh(() => jest.requireActual(name));
    if (instrumented) instrument(new ExpressInstrumentation({ enabled: false }), express);
    afterTest((stop = traceLayers()));
  });

  /** Sends one request. `above(name)` lists the spans of ours that a span is under, and the server's. */
  async function spansOf(app, path, status = 200) {
    expect((await raw(await listen(app), [`GET ${path} HTTP/1.1`, 'Host: x'])).status).toBe(status);
    const server = () => exporter.getFinishedSpans().find(({ kind }) => kind === SpanKind.SERVER);
    await until(server);
    await turn();
    const all = exporter.getFinishedSpans();
    const named = (wanted) => all.find((span) => span.name === wanted);
    const above = (span) => {
      const parent = all.find(
        (each) => each.spanContext().spanId === span.parentSpanContext?.spanId,
      );
      const isShown =
        parent && (parent === server() || parent.instrumentationScope.name === 'chainware');
      return parent ? [...above(parent), ...(isShown ? [parent.name] : [])] : [];
    };
    const ours = all.filter(
      ({ instrumentationScope }) => instrumentationScope.name === 'chainware',
    );
    return { ours, named, server: server(), above: (wanted) => above(named(wanted)) };
  }

  test("spans nest as the layers do, with a handler's own under it", async () => {
    const app = express();
    new Chain(quiet, awaiting, fromExpress(parse)).on(app).get('/books/:id', findBook);
    const { above, named, server } = await spansOf(app, '/books/1');
    expect(above('query')).toEqual(['GET /books/:id', 'recover', 'awaiting', 'parse', 'findBook']);
    expect([server, named('findBook')].map(({ attributes }) => attributes['http.route'])).toEqual([
      '/books/:id',
      '/books/:id',
    ]);
  });

  test('http.route is the full pattern under then(router) and after toExpress', async () => {
    const router = express.Router();
    new Chain().on(router).get('/books/:id', findBook);
    const app = express()
      .use(toExpress(quiet))
      .use('/shops/:shop', new Chain(awaiting).then(router));
    const { above, server, ours } = await spansOf(app, '/shops/1/books/2');
    expect(above('query').slice(-3)).toEqual(['awaiting', 'router', 'findBook']);
    expect([
      ...new Set([server, ...ours].map(({ attributes }) => attributes['http.route'])),
    ]).toEqual(['/shops/:shop/books/:id']);
  });

  test('a failure that recover answers is recorded once, where it arose', async () => {
    const app = express().get('/', new Chain(quiet, awaiting).then(explode));
    const { ours, named } = await spansOf(app, '/', 500);
    expect(ours.map(({ name, status, events }) => [name, status.code, events.length])).toEqual([
      ['explode', SpanStatusCode.ERROR, 1],
      ['awaiting', SpanStatusCode.ERROR, 0],
      ['recover', SpanStatusCode.UNSET, 0],
    ]);
    expect(named('explode').events[0].attributes).toMatchObject({
      'exception.message': 'boom',
      'exception.stacktrace': expect.stringMatching(/^Error: boom\n +at /),
    });
  });

  test("so is a later route's, which bubbleErrors hands to recover", async () => {
    const app = express().use(toExpress(quiet)).get('/', explode).use(bubbleErrors());
    const { named } = await spansOf(app, '/', 500);
    expect([named('host').events.length, named('recover').events.length]).toEqual([1, 0]);
  });

  test('a plain route has a span of its own, below the last middleware', async () => {
    const app = express()
      .use(toExpress(fromExpress(parse)))
      .get('/', findBook);
    expect((await spansOf(app, '/')).above('host')).toEqual(['GET /', 'parse']);
  });

  test.each([
    ['never settles', 'slow', (chain, slow) => chain.then(slow)],
    ['is a plain route', 'host', (chain, slow) => [toExpress(chain), slow]],
  ])(
    'a timeout is an error on its own span, and ends that of code that %s',
    async (_how, name, mount) => {
      const slow = () => latch();
      const app = express().use(mount(new Chain(timeout(5), awaiting), slow));
      const { ours, named } = await spansOf(app, '/', 503);
      expect(ours.map((span) => span.name)).toEqual([name, 'awaiting', 'timeout']);
      expect(named('timeout')).toMatchObject({
        status: {
          code: SpanStatusCode.ERROR,
          message: `No response after 5 ms, waiting in ${name}.`,
        },
        attributes: { 'error.type': 'TimeoutError' },
        events: [{ name: 'exception' }],
      });
    },
  );

  test('an error keeps its code and its line breaks, and loses its credentials', async () => {
    const error = Object.assign(new Error('a\n/b?token=s3\x1b'), { code: 'E_SHELF' });
    const app = express().get(
      '/',
      new Chain(quiet, awaiting).then(() => Promise.reject(error)),
    );
    const { named } = await spansOf(app, '/', 500);
    const message = 'a\n/b?token=REDACTED';
    expect(named('handler').events[0].attributes).toMatchObject({
      'exception.type': 'E_SHELF',
      'exception.message': message,
    });
    for (const name of ['handler', 'awaiting']) {
      expect(named(name)).toMatchObject({
        status: { message },
        attributes: { 'error.type': 'E_SHELF' },
      });
    }
  });

  test('a refusal has the tags of its guard, and no span below', async () => {
    const { ours } = await spansOf(
      express().get('/', new Chain(apiKey({ verify: ok })).then(ok)),
      '/',
      401,
    );
    expect(ours.map(({ name, attributes }) => [name, attributes['chainware.tags']])).toEqual([
      ['apiKey', ['auth']],
    ]);
  });

  test('middleware that loses the context does not break the nesting', async () => {
    const pooled = (_req, _res, next) => context.with(ROOT_CONTEXT, next);
    const { above } = await spansOf(
      express().get('/', new Chain(fromExpress(pooled)).then(findBook)),
      '/',
    );
    expect(above('query')).toEqual(['GET /', 'pooled', 'findBook']);
  });

  test('a second call adds no spans, and when both have stopped nothing is subscribed', async () => {
    const again = traceLayers();
    const { ours } = await spansOf(express().get('/', new Chain(awaiting).then(ok)), '/');
    expect(ours.map(({ name }) => name)).toEqual(['ok', 'awaiting']);
    const isOn = () => channel('tracing:chainware.layer:start').hasSubscribers;
    expect([(stop(), stop(), isOn()), (again(), isOn())]).toEqual([true, false]);
  });

  test('a failure that comes after its span has ended gets a span of its own', async () => {
    const parked = latch();
    const handler = (_req, res, next) => (parked.open(next), res.end());
    const swallow = (_error, _req, _res, _next) => {};
    await spansOf(express().get('/', new Chain().then(handler)).use(swallow), '/');
    (await parked)(new Error('late'));
    expect(
      exporter.getFinishedSpans().findLast(({ name }) => name === 'handler').status.message,
    ).toBe('late');
  });
});
