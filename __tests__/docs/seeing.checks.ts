import { startTelemetry } from '../helpers/agents';
import { afterTest } from '../helpers/cleanup';
import { dial } from '../helpers/hosts';
import { until } from '../helpers/wait';
import { ok } from '../helpers/wrappers';
import { reader } from './core.checks';
import { run, runApart } from './samples';

/** These samples are tests themselves, so each must fail when what it tests is broken. */
const failsWith = (broken) => (_site, _scope, code) => expect(run(code, broken)).rejects.toThrow();

export const seeingChecks = {
  'docs/observability.md: In development: explain': async (site, { logged }) => {
    await site.get('/books').expect(401);
    expect(logged).toEqual([expect.stringMatching(/401 in [^]*requireUser .*<- answered$/)]);
  },
  'docs/observability.md: OpenTelemetry': {
    prepare: () => ({ exporter: startTelemetry() }),
    async check(site, { exporter, stop }) {
      afterTest(stop);
      await site.get('/books/1').set(reader).expect(200);
      const names = exporter.getFinishedSpans().map(({ name }) => name);
      expect(names).toEqual(['listBooks', 'requireUser', 'timed']);
    },
  },
  'docs/observability.md: Sentry': {
    async apart(code) {
      const [errors, spans] = await runApart(`
        const sent = [];
        const send = async ([, items]) => (sent.push(...items.map(([, item]) => item)), {});
        const sentryOptions = { dsn: 'http://key@127.0.0.1/1', transport: () => ({ send, flush: async () => true }) };
        ${code}
        const app = require('express')();
        new (require('chainware').Chain)(reported).on(app).get('/:status', function broken(req) {
          throw require('http-errors')(Number(req.params.status), 'failed with ' + req.params.status);
        });
        const server = app.listen(0, '127.0.0.1');
        await require('node:events').once(server, 'listening');
        for (const status of [500, 404]) await fetch('http://127.0.0.1:' + server.address().port + '/' + status);
        await Sentry.flush();
        log(sent.flatMap(({ exception, transaction }) => (exception ? [[exception.values[0].value, transaction]] : [])));
        log(sent.flatMap(({ items = [] }) => items.map(({ name }) => name)));`);
      expect(errors).toEqual([['failed with 500', 'GET /:status']]);
      expect(spans).toEqual(expect.arrayContaining(['recover', 'broken']));
    },
  },
  'docs/observability.md: The diagnostics channel': async (
    site,
    { channel, listeners, logged },
  ) => {
    afterTest(() => channel.unsubscribe(listeners));
    await site.get('/books').set(reader);
    expect(logged).toEqual(['listBooks is done', 'requireUser is done']);
  },
  'docs/testing.md: Test one wrapper': failsWith({ requireUser: () => ok }),
  'docs/testing.md: Prove a short-circuit': failsWith({
    requireUser: (next) => (req, res) => next(req, res.status(401)),
  }),
  'docs/testing.md: Use mocks': failsWith({ showProfile: (_req, res) => res.json({}) }),
  'docs/testing.md: Use fake timers': {
    prepare: () => ({ jest }),
    check: (_site, { done }) => expect(done).resolves.toBeUndefined(),
  },
  'docs/testing.md: Find a hang': async (site, { logged }) => {
    const hangUp = dial(site, '/books');
    await until(() => logged.length === 1);
    hangUp();
    await until(() => logged.length === 2);
    expect(logged[0]).toMatch(/^GET \/books {2}still open after .* ms, waiting in forgetful\n/);
  },
};
