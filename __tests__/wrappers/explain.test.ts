import { bubbleErrors, Chain, fromExpress, toExpress } from 'chainware';
import { apiKey, cache, explain, holdResponse, logger, recover, timeout } from 'chainware/wrappers';
import { channel } from 'node:diagnostics_channel';
import { afterTest } from '../helpers/cleanup';
import { dial, expresses, hosts, serve } from '../helpers/hosts';
import { latch, turn, until } from '../helpers/wait';
import { awaiting, explode, ok, pass, reply } from '../helpers/wrappers';

const quiet = recover({ onError() {} });
const forgetful = (_next) => () => {};
const stuckOnTheWayOut = (next) => (req, res) =>
  holdResponse(res, async () => (await next(req, res), latch()));
const swallows = (next) => (req, res) => (async () => next(req, res))().catch(() => {});
const gate = (_req, res, _next) => void setImmediate(reply, res, 403);
const race = (next) => (req, res) =>
  Promise.race([next(req, res), turn().then(() => reply(res, 503))]);
const never = () => latch();

describe.each(hosts)('on %s', (_name, host) => {
  async function entryFor(wrappers, handler, requests = 1) {
    const entries = [];
    const site = await serve(
      host,
      new Chain(logger({ log: (entry) => entries.push(entry) }), ...wrappers).then(handler),
    );
    let response;
    for (let i = 0; i < requests; i++) response = await site.get('/');
    await until(() => entries.length === requests);
    site.errors();
    return { ...entries.at(-1), sent: JSON.stringify([response.headers, response.text]) };
  }

  test.each([
    ['ok', [awaiting], ok],
    ['apiKey', [awaiting, apiKey({ verify: ok }), pass], ok],
    ['gate', [fromExpress([(_req, _res, next) => next(), gate])], ok],
    ['explode', [quiet, awaiting], explode],
    ['explode', [awaiting], explode],
    ['race', [race, awaiting], never],
    ['timeout', [timeout(5), awaiting], never],
    ['timeout', [timeout(5), pass], () => {}],
  ])('answeredBy is %s', async (name, wrappers, handler) => {
    expect((await entryFor(wrappers, handler)).answeredBy).toBe(name);
  });

  test('answeredBy is the cache for a hit, and a wrapper that fails on the way out', async () => {
    expect((await entryFor([cache({ ttlMs: 60_000 })], ok, 2)).answeredBy).toBe('cache');
    const late = (next) => async (req, res) => explode(await next(req, res));
    expect((await entryFor([quiet, late], ok)).answeredBy).toBe('late');
  });

  test.each([
    ['never', [awaiting], never],
    ['forgetful', [awaiting, forgetful], ok],
    ['stuckOnTheWayOut', [stuckOnTheWayOut, awaiting], ok],
    ['swallows', [swallows, awaiting], explode],
  ])(
    "a timeout's logged error says that it waited in %s, and the client is not told",
    async (name, wrappers, handler) => {
      const { error, sent } = await entryFor([timeout(20), ...wrappers], handler);
      expect(error.message).toBe(`No response after 20 ms, waiting in ${name}.`);
      expect(sent).not.toContain(name);
    },
  );

  describe('explain', () => {
    /** The clock moves only when a layer says so. */
    function clock() {
      let now = 0;
      const spy = jest.spyOn(performance, 'now').mockImplementation(() => now);
      afterTest(() => spy.mockRestore());
      return (ms) => void (now += ms);
    }
    async function explained(wrappers, handler, options) {
      const texts = [];
      const site = await serve(
        host,
        new Chain(explain({ log: (text) => texts.push(text), ...options }), ...wrappers).then(
          handler,
        ),
      );
      return Object.assign(site, {
        text: () => until(() => texts.length > 0).then(() => texts.shift()),
      });
    }

    test('draws the time in each layer, and who answered', async () => {
      const spend = clock();
      const login = (next) => async (req, res) => (spend(4), await next(req, res), spend(4));
      const listBooks = (_req, res) => (spend(16), res.end());
      const site = await explained([pass, login], listBooks);
      await site.get('/books?token=s3');
      expect((await site.text()).split('\n')).toEqual([
        'GET /books?token=REDACTED  200 in 24.0 ms',
        '  pass       #-----------------------   0.0 ms',
        '  login      #####---------------####   8.0 ms',
        '  listBooks      #################     16.0 ms  <- answered',
      ]);
      expect(channel('tracing:chainware.layer:start').hasSubscribers).toBe(false);
    });

    test('marks where a failure arose, and gives the status that it came to', async () => {
      const site = await explained([awaiting], explode);
      await site.get('/').expect(500);
      expect(await site.text()).toMatch(
        /^GET \/ {2}500 in .*\n {2}awaiting .*ms\n {2}explode .*<- failed: boom$/,
      );
      site.errors();
    });

    test('after slowMs, says where an open request waits, and later how it ended', async () => {
      const site = await explained([awaiting, forgetful], ok, { slowMs: 5 });
      const hangUp = dial(site);
      expect(await site.text()).toMatch(
        /still open after .* waiting in forgetful\n.*\n {2}forgetful .*<- waiting here$/,
      );
      hangUp();
      expect(await site.text()).toMatch(/499 in .*, cut off[^]*forgetful .*<- cut off here$/);
    });

    test('shows what a timeout has left running', async () => {
      const site = await explained([timeout(5)], never);
      await site.get('/').expect(503);
      expect(await site.text()).toMatch(/timeout .*<- answered\n {2}never .*<- still running$/);
    });

    test('has colours and bars in a terminal', async () => {
      const before = Object.getOwnPropertyDescriptors(process.stdout);
      Object.assign(process.stdout, { isTTY: true, hasColors: () => true });
      afterTest(() =>
        ['isTTY', 'hasColors'].forEach((key) =>
          before[key]
            ? Object.defineProperty(process.stdout, key, before[key])
            : delete process.stdout[key],
        ),
      );
      const site = await explained([], ok);
      await site.get('/');
      const text = await site.text();
      expect([text.includes('\x1b[32m200\x1b[0m'), text.includes('\x1b[36m█')]).toEqual([
        true,
        true,
      ]);
    });
  });
});

describe.each(expresses)('on %s', (_name, express) => {
  test.each([
    ['router', (chain) => [chain.then(express.Router().get('/', ok))], /router .*<- answered/],
    [
      'ok',
      (chain) => [chain.then(express.Router().get('/', new Chain(pass).then(ok)))],
      /pass .*\n {2}ok .*<- answered/,
    ],
    [
      'timeout',
      (chain) => [toExpress(chain.append(timeout(5))), never],
      /timeout .*<- answered\n {2}host .*<- still running/,
    ],
    ['host', (chain) => [toExpress(chain), ok], /awaiting .*ms\n {2}host .*<- answered/],
    [
      'host',
      (chain) => [toExpress(chain), explode, bubbleErrors()],
      /awaiting .*ms\n {2}host .*<- failed: boom/,
    ],
  ])('in a Router or after toExpress, the answer is put down to %s', async (name, mount, line) => {
    const [entry, text] = [latch(), latch()];
    await (
      await serve(
        express,
        ...mount(new Chain(logger({ log: entry.open }), explain({ log: text.open }), awaiting)),
      )
    ).get('/');
    expect((await entry).answeredBy).toBe(name);
    expect(await text).toMatch(line);
  });
});
