/** What the programs share. Each runs in a process of its own, and prints what it observed as JSON. */
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const zlib = require('node:zlib');
const { toExpress, bubbleErrors } = require('chainware');
const express = require('express');
const fc = require('fast-check');

const turn = () => new Promise(setImmediate);

/** Enough turns for what is under way to happen. */
async function settle() {
  for (let i = 0; i < 20; i++) await turn();
}

function latch() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** The same cases for every build. */
const generate = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 20_240_229, numRuns });

async function listen(app) {
  const server = http.createServer(app).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { port: server.address().port, close: () => server.close().closeAllConnections() };
}

function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Resolves to the reply, or to `'broken off'`. The promise's `hangUp` closes the connection. */
function send({ port }, { method = 'GET', path = '/', headers = {}, body } = {}) {
  const req = http.request({ host: '127.0.0.1', port, method, path, headers, agent: false });
  const reply = once(req.end(body), 'response').then(async ([res]) => {
    const bytes = Buffer.concat(await res.toArray());
    const isZipped = res.headers['content-encoding'] === 'gzip' && bytes.length > 0;
    const { date, age, etag, 'set-cookie': cookies, ...rest } = res.headers;
    return {
      status: res.statusCode,
      headers: {
        ...rest,
        // The hash differs wherever the body has a random id.
        etag: etag?.replace(/-.*/, ''),
        date: date && 'a date',
        age: age && 'an age',
        'set-cookie': cookies?.map((cookie) => cookie.replace(/=[^;]*/, '')),
      },
      body: parse(String(isZipped ? zlib.gunzipSync(bytes) : bytes)),
    };
  });
  return Object.assign(
    reply.catch(() => 'broken off'),
    { hangUp: () => req.destroy() },
  );
}

/** Where a route may sit under a chain. */
const layouts = {
  on: (app, chain, path, route) => chain.on(app).all(path, route),
  Router: (app, chain, path, route) => app.use(chain.then(express.Router().all(path, route))),
  toExpress: (app, chain, path, route) =>
    app.use(toExpress(chain)).all(path, route).use(bubbleErrors()),
};

/** A log entry, less what differs from run to run. */
const logged = ({ durationMs: _ms, error, ...entry }) => ({ ...entry, error: error?.message });

/** Numbers the random ids in the order that they appear, so that it still shows which are the same. */
function withoutRandomIds(observed) {
  const ids = [];
  const text = JSON.stringify(observed).replace(/[\da-f]{8}(-[\da-f]{4}){4}[\da-f]{8}/g, (id) => {
    if (!ids.includes(id)) ids.push(id);
    return `random id ${ids.indexOf(id) + 1}`;
  });
  return JSON.parse(text);
}

/** Runs `program`, which calls `note(name, observed)` for each case. */
async function observe(program) {
  const [all, warnings] = [{}, []];
  process.removeAllListeners('warning').on('warning', ({ name, code }) => {
    if (name === 'ChainwareWarning') warnings.push(code);
  });
  console.error = () => {};
  await program(async (name, observed) => {
    await turn();
    all[name] = withoutRandomIds({ ...observed, warnings: warnings.splice(0) });
  });
  fs.writeFileSync('observed.json', JSON.stringify(all));
  process.exit();
}

module.exports = { generate, latch, layouts, listen, logged, observe, send, settle, turn };
