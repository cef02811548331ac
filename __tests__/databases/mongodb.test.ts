/** Needs `mongod`: `npm run test:mongodb`. */
import { usePackedPackage } from '../docs/paste';
import { expectEveryCase, recipeOf, startRecipe } from './cases';
import { startMongoDb } from './start-mongodb';

const packed = usePackedPackage();

const CODE = `
  const stack = noAuth.append(limit, retry, inMongo);
  const admin = mongoose.connection.getClient().db('admin');
  const insert = (session, title) => new Book({ title }).save({ session });
  const titles = () => Book.distinct('title');
  const countOpen = async () => Number((await admin.command({ serverStatus: 1 })).transactions.currentOpen);
  const failOnce = (command, how) =>
    admin.command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data: { failCommands: [command], ...how } });
  // A fail point only sends the error, so the session is killed too.
  const failCommit = async (tx) => {
    await admin.command({ killSessions: [tx.id] });
    await failOnce('commitTransaction', { errorCode: 8, errorLabels: [] });
  };
  let wasLost = false;
  const loseConnection = async () => wasLost || (wasLost = await failOnce('insert', { closeConnection: true }));

  const Counter = mongoose.model('Counter', new mongoose.Schema({ count: Number }));
  await Counter.create({ count: 0 });
  const count = async (req, res) => {
    const counter = await Counter.findOneAndUpdate({}, { $inc: { count: 1 } }, { session: req.tx });
    res.status(201).json(counter.count);
  };
  stack.on(app).post('/count', count);
  let loaded;
  stack.on(app).post('/load', async (req, res) => res.json((loaded = await Counter.findOne().session(req.tx)).count));
  app.post('/save', async (req, res) => {
    if (req.query.detached) loaded.$session(null);
    res.send(await loaded.set('count', 7).save().then(() => 'saved', ({ message }) => message));
  });
  let calls = 0;
  noAuth.on(app).post('/own-retry', transaction((use) => mongoose.connection.transaction(use)), async (req, res) => {
    if (calls++ === 0) await failOnce('findAndModify', { errorCode: 112 });
    await count(req, res);
  });`;

const start = async () =>
  startRecipe(packed, recipeOf('MongoDB', 'mongoose', 'mongoose'), {
    code: CODE,
    pool: 2,
    env: { DATABASE_URL: await startMongoDb() },
  });

test('with mongoose, each reply agrees with the documents, and no transaction is left open', async () => {
  // A lost connection is a transient error, so the request is tried again.
  await expectEveryCase(await start(), { lostConnection: 201 });
}, 90_000);

test("writes to one document all succeed, and mongoose's own retry leads to the recipe", async () => {
  const app = await start();
  const replies = await Promise.all([1, 2, 3, 4].map(() => app.post('/count').expect(201)));
  expect(replies.map(({ body }) => body).sort()).toEqual([0, 1, 2, 3]);
  await app.post('/own-retry').expect(500);
  await app.printed(/retry in a wrapper above the transaction. docs\/guides\/databases.md/);
}, 60_000);

test('a document that was loaded in a transaction is saved after it only if it is detached', async () => {
  const app = await start();
  await app.post('/load').expect('0');
  await app.post('/save').expect('The transaction is over.');
  await app.post('/save?detached=1').expect('saved');
}, 60_000);
