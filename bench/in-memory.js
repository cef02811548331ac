/**
 * Serves the contenders that are named in its arguments from one process, each on Node's real parser over
 * a connection in memory. Asked for one, it serves a window of requests and gives the CPU time of each.
 */
const express = require('express');
const assert = require('node:assert/strict');
const http = require('node:http');
const { Duplex } = require('node:stream');
const { contenders, counters } = require('./contenders');

const WINDOW = Number(process.env.WINDOW ?? 250);
const REQUEST = Buffer.from('GET /books HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer good\r\n\r\n');

function connect(name) {
  const [handlers, each] = contenders[name]();
  const app = express();
  if (handlers.mount) handlers.mount(app);
  else app.get('/books', handlers);
  const socket = new Duplex({
    decodeStrings: false,
    read() {},
    write(chunk, _encoding, done) {
      if (typeof chunk === 'string') assert.doesNotMatch(chunk, /^HTTP\/1.1 (?!200)/);
      done();
    },
  });
  let onClose;
  http
    .createServer(app)
    .prependListener('request', (_req, res) => res.on('close', onClose))
    .emit('connection', socket);
  const send = () => socket.push(REQUEST);

  return async () => {
    const [before, start] = [{ ...counters }, process.cpuUsage()];
    await new Promise((resolve) => {
      let left = WINDOW;
      onClose = () => setImmediate(--left > 0 ? send : resolve);
      send();
    });
    const { user, system } = process.cpuUsage(start);
    for (const [counter, count] of Object.entries(each)) {
      assert.equal(counters[counter] - before[counter], count * WINDOW, `${name}: ${counter}`);
    }
    return (user + system) / WINDOW;
  };
}

async function main() {
  // The first apps that a process serves can be faster for good, so spare ones go first.
  for (let spare = 0; spare < 4; spare++) await connect('middleware')();
  const windows = new Map(process.argv.slice(2).map((name) => [name, connect(name)]));
  process.on('message', async (name) => process.send(await windows.get(name)()));
  process.on('disconnect', () => process.exit());
  process.send('ready');
}

main();
