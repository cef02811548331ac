/** The one table of cases that each recipe goes through, as pasted, on its real database. */
import { expectReplies, paste, readPage } from '../docs/paste';
import { dial } from '../helpers/hosts';
import { until } from '../helpers/wait';

export const orms = `${__dirname}/orms`;

/** The libraries' page as a reader pastes it: for one database, and for one of its libraries. */
export const recipeOf = (database, library, path) =>
  readPage('docs/guides/databases.md', (text) =>
    text
      .split(/^(?=##+ )/m)
      .filter((section) => {
        const [, level, title] = /^(#+) (.*)/.exec(section);
        return level === '#' || [database, library, 'Try it'].includes(title);
      })
      .join('')
      .replaceAll('3000/knex/', `3000/${path}/`),
  );

const LIMIT = `const limit = timeout((req) => (req.params.kind === 'timeout' ? 1000 : 15_000));`;

/**
 * A test's own code defines `stack` (with `limit`), `insert(tx, title)`, `titles()` (which does not use the transaction),
 * `countOpen()`, `failCommit(tx)` and `loseConnection(tx)`. Each case has inserted one row when it starts.
 */
const ROUTES = `
  import { AsyncResource } from 'node:async_hooks';
  import { once } from 'node:events';
  let late, waiting = [];
  const allArrive = (count) => new Promise((go) => waiting.push(go) === count && waiting.splice(0).forEach((each) => each()));
  const cases = {
    success() {},
    conflict: ({ res }) => res.sendStatus(409),
    throws() { throw new Error('planned'); },
    duplicate: ({ add }) => add('').catch(() => {}),
    async branch({ add, res }) {
      const first = add('a');
      // One branch sends a query in each microtask and each turn, to find any gap around the rollback.
      const keepAdding = async (prefix, pause) => {
        await first;
        const all = [];
        for (let i = 0; i < 60; i++) all.push(add(prefix + i).catch(() => {})), await pause();
        await Promise.all(all);
      };
      const others = [keepAdding('b', () => {}), keepAdding('c', () => new Promise(setImmediate))];
      late = () => Promise.all(others);
      await Promise.all([first.then(cases.throws), ...others]).catch(() => res.sendStatus(409));
    },
    afterTheEnd({ add }) { late = AsyncResource.bind(() => add('late')); },
    async timeout({ add, res }) {
      await once(res, 'close');
      late = () => add('late');
    },
    async hangUp({ add, res }) {
      console.log('waiting for the hang-up');
      await once(res, 'close');
      late = () => add('late');
    },
    failedCommit: ({ tx }) => failCommit(tx),
    lostConnection: async ({ tx, add }) => (await loseConnection(tx), add('more')),
    usesPool: async () => (await allArrive(POOL), titles()),
    wholePool: () => allArrive(POOL),
  };
  stack.on(app).post('/try/:kind/:id', async (req, res) => {
    const { tx, params } = req;
    const add = async (suffix) => await insert(tx, params.kind + ' ' + params.id + ' ' + suffix);
    await add('');
    await cases[params.kind]({ tx, add, res });
    if (!res.headersSent) res.sendStatus(201);
  });
  app.post('/late', (req, res) => (late ? late().then(() => res.send('done'), () => res.send('refused')) : res.send('not yet'), late = undefined));
  app.get('/state', async (req, res) => res.json({ titles: await titles(), open: await countOpen() }));`;

const STATUSES = {
  success: 201,
  conflict: 409,
  throws: 500,
  duplicate: 500,
  branch: 409,
  afterTheEnd: 201,
  timeout: 503,
  hangUp: undefined,
  failedCommit: 500,
  lostConnection: 500,
};

const LATE = { branch: 'done', afterTheEnd: 'refused', timeout: 'refused', hangUp: 'refused' };

/** Starts a page's app with a pool of `pool` connections, and runs the page's own commands. */
export async function startRecipe(packed, page, { code, pool, ...options }) {
  const program =
    page.code.replaceAll('max: 10,', `max: ${pool},`).replaceAll('max: 10 ', `max: ${pool} `) +
    LIMIT +
    code +
    ROUTES.replaceAll('POOL', pool);
  const app = await paste(packed, { ...page, code: program }, { from: orms, ...options });
  await expectReplies(app, page.commands);
  return Object.assign(app, { pool });
}

/** After each case, the reply agrees with the rows, no transaction is open, and the whole pool can be used at once. */
export async function expectEveryCase(app, statuses = {}) {
  const state = async () => (await app.get('/state')).body;
  let round = 0;

  async function send(kind, count) {
    const ids = Array.from({ length: count }, () => ++round);
    const replies = await Promise.all(
      ids.map(async (id) => {
        if (kind !== 'hangUp') return (await app.post(`/try/${kind}/${id}`)).status;
        const hangUp = dial(app, `/try/${kind}/${id}`, { method: 'POST' });
        await app.printed(/waiting for the hang-up/);
        return void hangUp();
      }),
    );
    await until(async () => (await state()).open === 0);
    if (kind in LATE) {
      let late;
      await until(async () => (late = (await app.post('/late')).text) !== 'not yet');
      expect([kind, late]).toEqual([kind, LATE[kind]]);
    }
    const { titles } = await state();
    const isKept = (id) => titles.some((title) => title.startsWith(`${kind} ${id} `));
    expect([kind, ids.map(isKept)]).toEqual([kind, replies.map((status) => status === 201)]);
    return replies;
  }

  const expectWholePool = async () =>
    expect(await send('wholePool', app.pool)).toEqual(Array(app.pool).fill(201));
  for (const [kind, status] of Object.entries({ ...STATUSES, ...statuses })) {
    expect([kind, await send(kind, 1)]).toEqual([kind, [status]]);
    await expectWholePool();
  }
  // Where the handlers hold every connection, the pool gives up. No request waits for its timeout.
  for (const status of await send('usesPool', app.pool)) expect([201, 500]).toContain(status);
  await expectWholePool();
  expect(await send('success', 20)).toEqual(Array(20).fill(201));
  await expectWholePool();
  expect(app.child.exitCode).toBe(null);
}
