/** Any handler, in any layout, cut at any moment: first by a hang-up, and then by a timeout. */
import { Chain } from 'chainware';
import { recover, resource, timeout } from 'chainware/wrappers';
import fc from 'fast-check';
import { createProxyMiddleware } from 'http-proxy-middleware';
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { cleanUp } from '../helpers/cleanup';
import { begin, DEADLINE, GRACE, layouts, manualTimers } from '../helpers/cuts';
import { expresses, listen } from '../helpers/hosts';
import { takeWarnings } from '../helpers/process';
import { latch, settle, until } from '../helpers/wait';
import { boom, explode, ok } from '../helpers/wrappers';
import { settings, timeLimit } from './settings';

/** The handler may have read the body. */
const dropLength = (proxied) => proxied.setHeader('Content-Length', 0);

/** How a handler finishes. Each gives a promise if it has one to give. */
const endings = {
  end: (_req, res) => void res.end('{}'),
  guarded: (_req, res) => void (res.headersSent || res.writableEnded || res.json({})),
  pipeline: (_req, res) => pipeline(fs.createReadStream(__filename), res),
  pipe: (_req, res, _next, { files }) =>
    void files[files.push(fs.createReadStream(__filename)) - 1].pipe(res),
  sendFile: (_req, res) => void res.sendFile(__filename, { dotfiles: 'allow' }),
  proxy: (req, res, next, { target }) =>
    createProxyMiddleware({ target, on: { proxyReq: dropLength } })(req, res, next),
  events: (_req, res) =>
    void (res.headersSent ? res : res.type('text/event-stream')).write('data: 1\n\n'),
  throws: explode,
  returns() {},
};

const scenarios = fc
  .record({
    host: fc.constantFrom(...expresses.map(([name]) => name)),
    layout: fc.constantFrom(...Object.keys(layouts)),
    holdResponse: fc.boolean(),
    isAsync: fc.boolean(),
    steps: fc.array(fc.constantFrom('query', 'read', 'write'), { minLength: 1, maxLength: 3 }),
    ending: fc.constantFrom(...Object.keys(endings)),
    worksOn: fc.boolean(),
    moment: fc.nat(3),
  })
  // A file cannot follow other output.
  .filter(({ steps, ending }) => ending !== 'sendFile' || !steps.includes('write'));

/**
 * Drives the handler a pause at a time, and cuts the request at the pause numbered `moment`. Returns how
 * many pauses had passed at the release: Infinity if only `graceMs` brought it. It has to come by `due`.
 */
async function play(
  { host, layout, holdResponse, isAsync, steps, ending, worksOn, moment },
  cause,
  due,
) {
  const fire = manualTimers();
  const express = new Map(expresses).get(host);
  const isSeen = isAsync && (layout === 'under on' || host === 'Express 5');
  const [releases, files, pauses] = [[], [], []];
  const target =
    ending === 'proxy' && (await listen((req, res) => pause().then(() => ok(req, res)))).url;
  let [passed, stage, request] = [0, 'before the end'];

  const pause = () => pauses[pauses.push(latch()) - 1];
  async function work(req, res, next) {
    request = req;
    for (const step of steps) {
      if (step === 'write') res.write('part');
      await Promise.all([pause(), step === 'read' && !req.readableEnded && req.toArray()]);
    }
    stage = 'ending';
    await endings[ending](req, res, next, { files, target });
    if (worksOn && ending !== 'proxy') await pause();
  }
  const handler = (req, res, next) => {
    const working = work(req, res, next)
      .finally(() => (stage = 'settled'))
      .catch(next);
    return isAsync ? working : undefined;
  };
  const release = () => void releases.push({ passed, stage });
  const tx = resource('tx', { acquire() {}, release, holdResponse, graceMs: GRACE });
  const chain = new Chain(recover({ onError() {} }), timeout(DEADLINE), tx);
  const site = await listen(layouts[layout](express, chain, handler));
  const client = begin(site, steps.includes('read') ? { body: '{', length: 2 } : {});

  // A proxy is cut while it waits for its upstream.
  const cutAt = ending === 'proxy' ? steps.length : moment % steps.length;
  for (let isUploading = true; ; passed++) {
    await until(() => pauses.length > passed || (passed > cutAt && stage === 'settled'));
    await settle();
    if (passed === cutAt) {
      if (cause === 'a timeout') expect(fire(DEADLINE)).toBe(1);
      else client.destroy();
      await until(() => request.socket.destroyed).then(settle);
    } else if (passed < cutAt && steps[passed] === 'read' && isUploading) {
      isUploading = !client.write('}');
    }
    if (passed >= due) await until(() => releases.length > 0);
    if (pauses.length <= passed) break;
    pauses[passed].open();
  }
  // A file or an upstream takes its own time.
  if (ending === 'sendFile' || (ending === 'proxy' && cause === 'a hang-up'))
    await until(() => releases.length > 0);
  await settle().then(settle);
  const byGrace = releases.length === 0;
  if (byGrace) expect(fire(GRACE)).toBe(1);
  await until(() => releases.length > 0).then(settle);

  expect(releases).toHaveLength(1);
  expect(isSeen ? ['settled'] : ['ending', 'settled']).toContain(releases[0].stage);
  for (const { code, cause } of takeWarnings()) {
    if (code === 'CHAINWARE_WORK_ABANDONED') expect(byGrace).toBe(true);
    else
      expect([
        boom.message,
        "Can't set headers after they are sent.",
        'ERR_HTTP_HEADERS_SENT',
      ]).toContain(cause.code ?? cause.message);
  }
  for (const file of files) file.destroy();
  return byGrace ? Infinity : releases[0].passed;
}

test(
  'a release comes once, never under work in sight, and after a timeout no later than after a hang-up',
  () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (scenario) => {
        const afterHangUp = await play(scenario, 'a hang-up').finally(cleanUp);
        // These see that a timeout has answered, and stop without a sign.
        const due = ['guarded', 'proxy'].includes(scenario.ending) ? Infinity : afterHangUp;
        const afterTimeout = await play(scenario, 'a timeout', due).finally(cleanUp);
        expect(afterTimeout).toBeLessThanOrEqual(due);
      }),
      { ...settings, endOnFailure: true },
    ),
  timeLimit,
);
