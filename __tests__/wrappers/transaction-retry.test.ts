/** The retry of the transactions guide, as it is written there, over a database that the test controls. */
import { Chain } from 'chainware';
import { logger, recover, throwProblems, timeout, transaction } from 'chainware/wrappers';
import { once } from 'node:events';
import ts from 'typescript';
import { blocksOf, readPage } from '../docs/paste';
import { DEADLINE, layouts, manualTimers } from '../helpers/cuts';
import { dial, expresses, listen } from '../helpers/hosts';
import { latch, settle, until } from '../helpers/wait';

const conflict = new Error('conflict');

const recipe = blocksOf(readPage('docs/guides/transactions.md').text, 'ts')
  .join('')
  .match(/^const retry[^]*?^};/m)[0];
const retryAfter = (sleep) =>
  new Function(
    'isConflict',
    'sleep',
    `${ts.transpile(recipe, { target: 'es2022' })} return retry;`,
  )((error) => error === conflict, sleep);

const places = ['under on', 'in a Router'];

describe.each(
  expresses.flatMap(([name, express]) => places.map((place) => [name, place, express])),
)('on %s, %s', (_name, place, express) => {
  async function start(handler, { commit = () => {}, sleep = () => {}, above = [] } = {}) {
    const [entries, ends] = [[], []];
    const inTransaction = transaction(async (use) => {
      await use({}).catch((error) => (ends.push('rollback'), Promise.reject(error)));
      commit();
      ends.push('commit');
    });
    const log = logger({ log: (entry) => entries.push(entry) });
    const chain = new Chain(
      log,
      recover(),
      ...above,
      timeout(DEADLINE),
      retryAfter(sleep),
      inTransaction,
    );
    const app = layouts[place](express, chain, handler);
    return Object.assign(await listen(app), { entries, ends, app });
  }

  const dirty = (res) => res.status(202).set('X-Attempt', 'first').cookie('first', '1');
  const failing = () => {
    throw conflict;
  };

  test.each([
    ['before its reply', (res) => (dirty(res), failing()), false],
    ['in the middle of its reply', (res) => (dirty(res).write('first'), failing()), false],
    ['at the commit', (res) => dirty(res).send('first'), true],
    // A Router passes such a failure on only after the reply has counted as the end of the work.
    ...(place === 'under on'
      ? [['after its reply', (res) => (dirty(res).send('first'), failing()), false]]
      : []),
  ])(
    'an attempt that fails %s leaves nothing, and one entry is logged',
    async (_when, first, atCommit) => {
      const handler = jest
        .fn((_req, res) => res.cookie('second', '2').send('second'))
        .mockImplementationOnce((_req, res) => first(res));
      const commit = atCommit ? jest.fn().mockImplementationOnce(failing) : undefined;
      const session = (next) => (req, res) => next(req, res.cookie('above', '0'));
      const site = await start(handler, { commit, above: [session] });
      const { headers } = await site.get('/').expect(200, 'second');
      expect([headers['x-attempt'], headers['set-cookie']]).toEqual([
        undefined,
        ['above=0; Path=/', 'second=2; Path=/'],
      ]);
      await until(() => site.entries.length > 0);
      expect(site.entries).toEqual([expect.objectContaining({ status: 200, bytes: 6 })]);
      expect([site.entries[0].error, site.ends.at(-1)]).toEqual([undefined, 'commit']);
    },
  );

  test("the last attempt's error is answered", async () => {
    const handler = jest.fn(failing);
    await (await start(handler)).get('/').expect(500);
    expect(handler).toHaveBeenCalledTimes(10);
  });

  test.each([
    ['a timeout', []],
    ['a timeout that is thrown', [throwProblems()]],
    ['a hang-up', []],
  ])('no attempt starts after %s', async (cut, above) => {
    const [fire, asleep, closed, awake] = [manualTimers(), latch(), latch(), latch()];
    const handler = jest.fn((_req, res) => (once(res, 'close').then(closed.open), failing()));
    const site = await start(handler, { sleep: () => (asleep.open(), awake), above });
    const hangUp = dial(site);
    await asleep;
    if (cut === 'a hang-up') hangUp();
    else fire(DEADLINE);
    await closed;
    awake.open();
    await until(() => site.entries.length > 0);
    await settle();
    expect([handler.mock.calls.length, site.ends, site.entries.length]).toEqual([
      1,
      ['rollback'],
      1,
    ]);
  });
});
