/** `npm run test:sqlite`. */
import { usePackedPackage } from '../docs/paste';
import { expectEveryCase, recipeOf, startRecipe } from './cases';

const packed = usePackedPackage();

/** Each recipe's path and wrapper, how to send SQL in its transaction, and its connection. */
const recipes = {
  'better-sqlite3': ['sqlite', 'inSqlite', 'tx.exec(query)', 'tx'],
  'drizzle on SQLite': ['drizzle-sqlite', 'inDrizzleSqlite', 'tx.run(query)', 'tx.$client'],
  'TypeORM on SQLite': [
    'typeorm',
    'inTypeOrm',
    'tx.query(query)',
    'await tx.queryRunner.connect()',
  ],
};

const codeFor = ([, wrapper, send, connection]) => `
  new Database(FILE).exec('CREATE TABLE notes (book text REFERENCES books DEFERRABLE INITIALLY DEFERRED)').close();
  const stack = oneWriter.append(limit, ${wrapper});
  const send = async (tx, query) => await ${send};
  const insert = (tx, title) => send(tx, "INSERT INTO books VALUES ('" + title + "')");
  const titles = () => reader.prepare('SELECT title FROM books').pluck().all();
  function countOpen() {
    const probe = new Database(FILE, { timeout: 0 });
    try { return (probe.exec('BEGIN IMMEDIATE'), 0); } catch { return 1; } finally { probe.close(); }
  }
  const failCommit = (tx) => send(tx, "INSERT INTO notes VALUES ('no such book')");
  const loseConnection = async (tx) => (${connection}).close();`;

const start = (name, more = '') =>
  startRecipe(packed, recipeOf('SQLite', name, recipes[name][0]), {
    code: codeFor(recipes[name]) + more,
    pool: 1,
  });

test.each(Object.keys(recipes))(
  'with %s, each reply agrees with the rows, and the database is left free',
  // SQLite undoes only the failed statement, so the rest of the work is committed.
  async (name) => expectEveryCase(await start(name), { duplicate: 201 }),
  60_000,
);

test("other code sees none of a transaction's rows before the commit", async () => {
  const more = `stack.on(app).post('/peek', async (req, res) => (await insert(req.tx, 'new'), res.json(titles())));`;
  await (await start('better-sqlite3', more)).post('/peek').expect(['Emma']);
});

test("better-sqlite3's own transaction() fails the request, and the handler never runs", async () => {
  const more = `
    const shared = new Database(FILE);
    const wrong = transaction((use) => shared.transaction(use)(shared));
    noAuth.on(app).post('/wrong', wrong, async (req, res) => {
      await null;
      await insert(req.tx, 'in autocommit');
      res.sendStatus(201);
    });`;
  const app = await start('better-sqlite3', more);
  await app.post('/wrong').expect(500);
  expect((await app.get('/state')).body.titles).toEqual(['Emma']);
});
