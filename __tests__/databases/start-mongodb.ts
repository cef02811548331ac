import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import { start } from '../helpers/child';
import { afterTest } from '../helpers/cleanup';
import { freePort } from '../helpers/ports';
import { orms } from './cases';

const MONGOD = process.env.MONGOD ?? 'mongod';

const INITIATE = `
  const { MongoClient } = require('mongoose').mongo;
  const [, host] = process.argv;
  const client = new MongoClient('mongodb://' + host, { directConnection: true });
  client.db('admin').command({ replSetInitiate: { _id: 'test', members: [{ _id: 0, host }] } }).finally(() => client.close());`;

/** Starts a new replica set of one member on loopback for the length of the test, and gives its address. */
export async function startMongoDb() {
  if (spawnSync(MONGOD, ['--version']).error)
    throw new Error(
      'These tests need mongod, on the PATH or in MONGOD. To get it, run ' +
        '`micromamba create -p ~/mongodb -c conda-forge mongodb`, and set MONGOD=~/mongodb/bin/mongod.',
    );
  const folder = fs.mkdtempSync(`${os.tmpdir()}/chainware-mongodb-`);
  afterTest(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const port = await freePort();
  const server = start(MONGOD, [
    ...['--dbpath', folder, '--bind_ip', '127.0.0.1', '--port', `${port}`, '--nounixsocket'],
    ...['--replSet', 'test', '--setParameter', 'enableTestCommands=1'],
  ]);
  await server.printed(/Waiting for connections/);
  const host = `127.0.0.1:${port}`;
  const setUp = start(process.execPath, ['-e', INITIATE, host], {}, { cwd: orms });
  expect([await setUp.exited, setUp.output()]).toEqual([0, '']);
  await server.printed(/Transition to primary complete/i);
  return `mongodb://${host}/test?replicaSet=test`;
}
