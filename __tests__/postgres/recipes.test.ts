/** Each recipe of the transactions guide, as pasted, on a real PostgreSQL with a pool of two. */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import pg from 'pg';
import { blocksOf, expectReplies, paste, readPage, usePackedPackage } from '../docs/paste';
import { afterTest } from '../helpers/cleanup';
import { compile } from '../helpers/compile';
import { dial } from '../helpers/hosts';
import { until } from '../helpers/wait';
import { startPostgres } from './server';

const PAGE = 'docs/guides/transactions.md';
const orms = `${__dirname}/orms`;
const packed = usePackedPackage();

/** The recipe's wrapper, and how to send it SQL. */
const recipes = {
  pg: ['inPg', 'tx.query(query)'],
  knex: ['inKnex', 'tx.raw(query)'],
  kysely: ['inKysely', 'sql.raw(query).execute(tx)'],
  drizzle: ['inDrizzle', 'tx.execute(query)'],
  sequelize: ['inSequelize', 'sequelize.query(query, { transaction: tx })'],
  prisma: ['inPrisma', 'tx.$executeRawUnsafe(query)'],
};

const scenarios = (wrapper, send) => `
  import { once } from 'node:events';
  const kinds = {
    success() {},
    conflict: (run, res) => res.sendStatus(409),
    throws() { throw new Error('planned'); },
    deferred: (run) => run('INSERT INTO pairs VALUES (1), (1)'),
    swallowed: (run) => run("INSERT INTO books VALUES ('Emma')").catch(() => {}),
    timeout: (run, res) => once(res, 'close'),
    hangUp: (run, res) => (console.log('waiting for the hang-up'), once(res, 'close')),
    killed: (run) => run('SELECT pg_terminate_backend(pg_backend_pid())'),
    async late(run, res) {
      await once(res, 'close');
      late = () => run("INSERT INTO books VALUES ('too late')");
    },
    // Both connections are in use at once, or neither request is answered.
    pair: () => new Promise((resolve) => pair.push(resolve) === 2 && pair.forEach((go) => go())),
  };
  let late, pair = [];
  const limit = timeout((req) => (/timeout|late/.test(req.params.kind) ? 500 : 5000));
  noAuth.on(app).post('/try/:kind/:id', limit, ${wrapper}, async ({ tx, params }, res) => {
    const run = async (query) => await ${send};
    await run("INSERT INTO books VALUES ('" + params.kind + params.id + "')");
    await kinds[params.kind](run, res);
    if (!res.headersSent) res.sendStatus(201);
  });
  app.post('/late', (req, res) => late().then(() => res.send('ran'), () => res.send('refused')));`;

function generatePrisma(folder) {
  fs.writeFileSync(`${folder}/schema.prisma`, blocksOf(readPage(PAGE).text, 'prisma')[0]);
  const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
  execFileSync(`${orms}/node_modules/.bin/prisma`, ['generate'], {
    cwd: folder,
    env,
    stdio: 'pipe',
  });
  return ['--import', `${orms}/node_modules/tsx/dist/loader.mjs`];
}

test.each(Object.entries(recipes))(
  'with %s, each 2xx was committed, no error was, and the pool ends idle and full',
  async (name, [wrapper, send]) => {
    const options = await startPostgres();
    const db = new pg.Client(options);
    await db.connect();
    afterTest(() => db.end());
    await db.query('CREATE TABLE pairs (id int UNIQUE DEFERRABLE INITIALLY DEFERRED)');
    const isOthers = (section) =>
      Object.keys(recipes).some((other) => other !== name && section.startsWith(`## ${other}\n`));
    const { code, packages, commands } = readPage(PAGE, (text) =>
      text
        .split(/^(?=## )/m)
        .filter((section) => !isOthers(section))
        .join('')
        .replaceAll('3000/pg/', `3000/${name}/`),
    );
    const app = await paste(
      packed,
      { code: code.replaceAll('max: 10', 'max: 2') + scenarios(wrapper, send), packages },
      {
        env: {
          DATABASE_URL: `postgres://${options.user}@${options.host}:${options.port}/${options.database}`,
        },
        from: orms,
        prepare: name === 'prisma' ? generatePrisma : undefined,
      },
    );
    await expectReplies(app, commands);
    const column = async (sql) => (await db.query({ text: sql, rowMode: 'array' })).rows.flat();
    const isIdle = async () =>
      (await column("SELECT 1 FROM pg_stat_activity WHERE state LIKE 'idle in%'")).length === 0;

    const statuses = {
      conflict: 409,
      throws: 500,
      deferred: 500,
      swallowed: 500,
      killed: 500,
      timeout: 503,
      late: 503,
      success: 201,
    };
    // Three rounds, since two lost connections would empty the pool.
    for (const round of [1, 2, 3]) {
      const hangUp = dial(app, `/try/hangUp/${round}`, { method: 'POST' });
      await app.printed(new RegExp(`(waiting for the hang-up[^]*){${round}}`));
      hangUp();
      for (const [kind, status] of Object.entries(statuses)) {
        expect([kind, (await app.post(`/try/${kind}/${round}`)).status]).toEqual([kind, status]);
      }
      await until(isIdle);
      await app.post('/late').expect('refused');
    }
    await Promise.all([1, 2].map((id) => app.post(`/try/pair/${id}`).expect(201)));
    expect(await column('SELECT title FROM books ORDER BY 1')).toEqual(
      'Emma pair1 pair2 success1 success2 success3'.split(' '),
    );
    expect([await isIdle(), app.child.exitCode]).toEqual([true, null]);
  },
  60_000,
);

test('the guide compiles', () => {
  const folder = fs.mkdtempSync(`${orms}/guide-`);
  afterTest(() => fs.rmSync(folder, { recursive: true }));
  generatePrisma(folder);
  expect(compile([], { [`${folder}/app.mts`]: readPage(PAGE).code })).toEqual([]);
}, 120_000);
