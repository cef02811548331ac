/** Needs PostgreSQL's server programs: `npm run test:postgres`. */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { blocksOf, readPage, usePackedPackage } from '../docs/paste';
import { afterTest } from '../helpers/cleanup';
import { compile } from '../helpers/compile';
import { expectEveryCase, orms, recipeOf, startRecipe } from './cases';
import { startPostgres } from './start-postgres';

const packed = usePackedPackage();
const guide = readPage('docs/guides/transactions.md');

/** Each recipe's stack, and how to send SQL in its transaction. */
const inGuide = {
  pg: ['noAuth.append(limit, inPg)', 'tx.query(query)'],
  'the retry': ['noAuth.append(limit, retry, inPg)', 'tx.query(query)'],
  'the ambient transaction': ['noAuth.append(limit, ambient)', 'currentTx().query(query)'],
  'work after the commit': ['noAuth.append(limit, withTasks)', 'tx.query(query)'],
};
const libraries = {
  knex: ['noAuth.append(limit, inKnex)', 'tx.raw(query)'],
  kysely: ['noAuth.append(limit, inKysely)', 'sql.raw(query).execute(tx)'],
  drizzle: ['noAuth.append(limit, inDrizzle)', 'tx.execute(query)'],
  sequelize: ['noAuth.append(limit, inSequelize)', 'sequelize.query(query, { transaction: tx })'],
  Prisma: ['noAuth.append(limit, inPrisma)', 'tx.$executeRawUnsafe(query)'],
};

/** The libraries that have a pool of their own. */
const onPool = {
  knex: 'knexDb.raw(query)',
  sequelize: 'sequelize.query(query).then(([rows]) => ({ rows }))',
};

const codeFor = (name, [stack, send]) => `
  const stack = ${stack};
  const send = async (tx, query) => await ${send};
  const onPool = async (query) => (await ${onPool[name] ?? 'pool.query(query)'}).rows;
  const insert = (tx, title) => send(tx, "INSERT INTO books VALUES ('" + title + "')");
  const titles = async () => (await onPool('SELECT title FROM books')).map(({ title }) => title);
  const countOpen = async () =>
    (await onPool("SELECT 1 FROM pg_stat_activity WHERE backend_type = 'client backend' AND xact_start IS NOT NULL AND pid <> pg_backend_pid()")).length;
  const failCommit = (tx) => send(tx, 'INSERT INTO pairs VALUES (1), (1)');
  const loseConnection = (tx) => send(tx, 'SELECT pg_terminate_backend(pg_backend_pid())');`;

const SET_UP =
  "await pool.query('CREATE TABLE pairs (id int UNIQUE DEFERRABLE INITIALLY DEFERRED)');";

function generatePrisma(folder) {
  const [schema] = blocksOf(readPage('docs/guides/databases.md').text, 'prisma');
  fs.writeFileSync(`${folder}/schema.prisma`, schema);
  const env = { ...process.env, CHECKPOINT_DISABLE: '1' };
  execFileSync(`${orms}/node_modules/.bin/prisma`, ['generate'], {
    cwd: folder,
    env,
    stdio: 'pipe',
  });
  return ['--import', `${orms}/node_modules/tsx/dist/loader.mjs`];
}

const start = async (name, { more = '', pool = 2 } = {}) =>
  startRecipe(packed, name in inGuide ? guide : recipeOf('PostgreSQL', name, name.toLowerCase()), {
    code: codeFor(name, inGuide[name] ?? libraries[name]) + more,
    pool,
    env: { DATABASE_URL: await startPostgres() },
    prepare: name === 'Prisma' ? generatePrisma : undefined,
  });

test.each([...Object.keys(inGuide), ...Object.keys(libraries)])(
  'with %s, each reply agrees with the rows, and the pool stays whole',
  async (name) => expectEveryCase(await start(name, { more: SET_UP })),
  90_000,
);

test('with the retry, eight requests at once under SERIALIZABLE each get a volume of their own', async () => {
  const app = await start('the retry', { pool: 10 });
  const replies = await Promise.all(Array.from({ length: 8 }, () => app.post('/volumes')));
  expect(replies.map(({ body }) => body.volume).sort()).toEqual([2, 3, 4, 5, 6, 7, 8, 9]);
});

test('a branch that is left over from a failed attempt cannot write in the next', async () => {
  const more = `
    let nextAttempt;
    serializable.on(app).post('/twice', async (req, res) => {
      if (nextAttempt) return (await nextAttempt(), res.sendStatus(201));
      nextAttempt = () => req.tx.query("INSERT INTO books VALUES ('left over')").catch(() => {});
      await req.tx.query("DO 'BEGIN RAISE serialization_failure; END'");
    });`;
  const app = await start('the retry', { more });
  await app.post('/twice').expect(201);
  expect((await app.get('/state')).body.titles).not.toContain('left over');
});

test('a task runs only after a commit, and its failure leaves the 201', async () => {
  const more = `
    noAuth.on(app).post('/tasks/:status', withTasks, async (req, res) => {
      await insert(req.tx, req.params.status);
      req.tx.afterCommit(() => { throw new Error('the mail failed'); });
      req.tx.afterCommit(async () => console.log('task', req.params.status, (await titles()).includes('201')));
      res.sendStatus(Number(req.params.status));
    });`;
  const app = await start('work after the commit', { more });
  await app.post('/tasks/409').expect(409);
  await app.post('/tasks/201').expect(201);
  await app.printed(/the mail failed/);
  await app.printed(/task 201 true/);
  expect(app.output()).not.toContain('task 409');
});

test("drizzle's nested transaction is a savepoint, and commits nothing", async () => {
  const more = `
    stack.on(app).post('/nested', async (req, res) => {
      await req.tx.transaction((inner) => insert(inner, 'nested'));
      res.sendStatus(409);
    });`;
  const app = await start('drizzle', { more });
  await app.post('/nested').expect(409);
  expect((await app.get('/state')).body.titles).toEqual(['Emma']);
});

test('both pages compile', () => {
  const folder = fs.mkdtempSync(`${orms}/guide-`);
  afterTest(() => fs.rmSync(folder, { recursive: true }));
  generatePrisma(folder);
  const sources = {
    [`${folder}/guide.mts`]: guide.code,
    [`${folder}/libraries.mts`]: readPage('docs/guides/databases.md').code,
  };
  expect(compile([], sources)).toEqual([]);
}, 180_000);
