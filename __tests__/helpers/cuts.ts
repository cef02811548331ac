/** What the tests of a request that is cut short share. */
import { fromExpress, toExpress } from 'chainware';
import net from 'node:net';
import { afterTest } from './cleanup';

/** Where a handler, with the middleware before it, may sit under a chain. */
export const layouts = {
  'under on': (express, chain, ...route) => {
    const app = express().set('env', 'test');
    chain
      .append(...route.slice(0, -1).map(fromExpress))
      .on(app)
      .all('/', route.at(-1));
    return app;
  },
  'in a Router': (express, chain, ...route) =>
    express()
      .set('env', 'test')
      .use(chain.then(express.Router().all('/', route))),
  'after toExpress': (express, chain, ...route) =>
    express().set('env', 'test').use(toExpress(chain)).all('/', route),
};

/** The layouts in which Express, and not the chain, runs the handler. */
export const plainLayouts = Object.entries(layouts).filter(([place]) => place !== 'under on');

/** Timers of these lengths wait for the test, so that a deadline falls exactly where it says. */
export const [DEADLINE, GRACE] = [987_654, 876_543];

/** Returns a function that fires the pending timers of one of those lengths, and counts them. */
export function manualTimers() {
  const pending = new Map();
  const { setTimeout, clearTimeout } = globalThis;
  globalThis.setTimeout = (run, ms, ...rest) => {
    const timer = setTimeout(run, ms, ...rest);
    if (ms === DEADLINE || ms === GRACE) pending.set(timer.unref(), { run, ms });
    return timer;
  };
  globalThis.clearTimeout = (timer) => (pending.delete(timer), clearTimeout(timer));
  afterTest(() => {
    for (const timer of pending.keys()) clearTimeout(timer);
    Object.assign(globalThis, { setTimeout, clearTimeout });
  });
  return (length) => {
    const due = [...pending].filter(([, { ms }]) => ms === length);
    for (const [timer, { run }] of due) {
      globalThis.clearTimeout(timer);
      run();
    }
    return due.length;
  };
}

/** `handler`, with each `DEADLINE` falling just after it has been entered. */
export function timingOut(handler) {
  const fire = manualTimers();
  return (req, res, next) => (setImmediate(fire, DEADLINE), handler(req, res, next));
}

/** Sends a GET or, with `body`, the start of a POST. `reply` is all that came before the connection closed. */
export function begin(site, { body, length = 1000, type = 'application/json' } = {}) {
  const socket = net.connect(site.port, '127.0.0.1').on('error', () => {});
  const head =
    body === undefined
      ? 'GET / HTTP/1.1'
      : `POST / HTTP/1.1\r\nContent-Length: ${length}\r\nContent-Type: ${type}`;
  socket.write(`${head}\r\nHost: x\r\n\r\n${body ?? ''}`);
  let text = '';
  socket.on('data', (chunk) => (text += chunk));
  afterTest(() => socket.destroy());
  return Object.assign(socket, {
    reply: new Promise((resolve) => socket.on('close', () => resolve(text))),
  });
}
