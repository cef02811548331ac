/** Needs PostgreSQL's server programs: `npm run test:postgres`. */
import { Chain, toExpress } from 'chainware';
import { recover, timeout } from 'chainware/wrappers';
import { once } from 'node:events';
import http from 'node:http';
import ts from 'typescript';
import { readPage } from '../docs/paste';
import { afterTest } from '../helpers/cleanup';
import { expresses, listen } from '../helpers/hosts';
import { until } from '../helpers/wait';
import { startPostgres } from './start-postgres';

/** Runs the guide's code in this process, so that the test can look into its pool. */
function run(code, env) {
  const compiled = ts.transpile(code, { module: 'commonjs', target: 'es2022' });
  const body = `return (async () => { ${compiled}\nreturn { pool, inPg }; })();`;
  return new Function('require', 'exports', 'process', 'console', body)(
    require,
    {},
    { env },
    { error() {} },
  );
}

const SCHEMA = `
  CREATE TABLE accounts (id int PRIMARY KEY, cents int);
  INSERT INTO accounts VALUES (1, 1000000), (2, 0);
  CREATE TABLE transfers (id int, kind text);
  CREATE FUNCTION at_commit() RETURNS trigger AS $$ BEGIN
    IF NEW.kind = 'failedCommit' THEN RAISE 'refused at commit'; END IF;
    IF NEW.kind = 'slowCommit' THEN PERFORM pg_sleep(0.12); END IF;
    RETURN NULL;
  END $$ LANGUAGE plpgsql;
  CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON transfers
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION at_commit();`;

/** What happens between the debit and the credit, and the result that shows it has happened. */
const kinds = {
  plain: [201, () => {}],
  slowQuery: [503, (req) => req.tx.query('SELECT pg_sleep(0.12)')],
  slowUpload: [503, (req) => req.toArray()],
  hangUp: ['hung up', (req, res) => (req.hangUp(), res.closed || once(res, 'close'))],
  throws: [500, () => Promise.reject(new Error('planned'))],
  failedCommit: [500, () => {}],
  slowCommit: [201, () => {}],
  killedBackend: [500, (req) => req.tx.query('SELECT pg_terminate_backend(pg_backend_pid())')],
};

test.each(expresses)(
  'on %s, money is moved whole or not at all, through a pool of two',
  async (_name, express) => {
    const env = { DATABASE_URL: await startPostgres() };
    const guide = readPage('docs/guides/transactions.md', (text) => text.split('## Retry')[0]).code;
    const { pool, inPg: transaction } = await run(
      guide.replace('max: 10', 'max: 2, idleTimeoutMillis: 0'),
      env,
    );
    afterTest(() => pool.end());
    await pool.query(SCHEMA);

    const clients = new Map();
    async function transfer(req, res) {
      const { id, kind } = req.query;
      req.hangUp = () => clients.get(Number(id)).destroy();
      await req.tx.query('UPDATE accounts SET cents = cents - 1 WHERE id = 1');
      await kinds[kind][1](req, res);
      await req.tx.query('UPDATE accounts SET cents = cents + 1 WHERE id = 2');
      await req.tx.query('INSERT INTO transfers VALUES ($1, $2)', [id, kind]);
      res.status(201).json({});
    }
    const route = (req, res, next) => transfer(req, res).catch(next);
    const limit = timeout((req) => (req.query.kind.startsWith('slow') ? 100 : 10_000));
    const chain = new Chain(recover({ onError() {} }), limit, transaction);
    const app = express().set('env', 'test');
    chain.on(app).post('/0', transfer);
    app.use('/1', chain.then(express.Router().post('/', route)));
    app.use('/2', toExpress(chain)).post('/2', route);
    const site = await listen(app);

    const send = (id, kind) =>
      new Promise((resolve) => {
        const req = http.request(`${site.url}/${id % 3}?id=${id}&kind=${kind}`, {
          method: 'POST',
          agent: false,
        });
        clients.set(id, req);
        req.on('error', () => resolve('hung up'));
        req.on('response', (res) => resolve(res.resume().statusCode));
        if (kind === 'slowUpload') req.write('part');
        else req.end();
      });
    const names = Object.keys(kinds);
    const results = [];
    let sent = 0;
    async function client(total) {
      while (sent < total) {
        const [id, kind] = [sent, names[sent++ % names.length]];
        results.push({ id, kind, result: await send(id, kind) });
      }
    }
    // One at a time, so that each kind takes its course, and then with more clients than connections.
    await client(names.length * 6);
    await Promise.all(Array.from({ length: 6 }, () => client(names.length * 24)));
    for (const [kind, [result]] of Object.entries(kinds)) {
      expect(results).toContainEqual({ id: expect.any(Number), kind, result });
    }

    await until(() => pool.waitingCount === 0 && pool.idleCount === pool.totalCount);
    const column = async (sql) => (await pool.query({ text: sql, rowMode: 'array' })).rows.flat();
    const [committed, cents] = await Promise.all([
      column('SELECT id FROM transfers ORDER BY id'),
      column('SELECT cents FROM accounts ORDER BY id'),
    ]);
    const succeeded = results.filter(({ result }) => result === 201).map(({ id }) => id);
    expect(committed).toEqual(succeeded.sort((a, b) => a - b));
    expect(cents).toEqual([1_000_000 - committed.length, committed.length]);
    // A killed connection is dropped, and the pool opens another when it needs one.
    for (const each of await Promise.all([pool.connect(), pool.connect()])) each.release();
    expect([pool.totalCount, pool.idleCount]).toEqual([2, 2]);
    expect(await column("SELECT pid FROM pg_stat_activity WHERE state LIKE 'idle in%'")).toEqual(
      [],
    );
  },
  120_000,
);
