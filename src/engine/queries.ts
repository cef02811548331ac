/** What the rest of the package may ask of a request's runs. */
import { isFailure } from '../shared/errors';
import type { NextFunction } from '../types/handlers';
import { HOST } from './answered-by';
import { Call } from './call';
import { latestRun, type Run } from './run';
import { stateOf } from './state';
import type { Req, Res } from './types';

/**
 * Returns a test of whether the request has since fallen out of the `then` that it is in now. What
 * answers it after that was never put under the chain, and may have guards of its own.
 */
export function watchFallThrough(req: Req, res: Res): () => boolean {
  const host = latestRun(res, req)?.current?.host;
  return () => host?.fellThrough === true;
}

/** The name of the layer that an open request is waiting in. */
export function waitingIn(req: Req, res: Res): string {
  const run = latestRun(res, req)?.current;
  const call = run?.innermost;
  if (call?.listener && run?.host.wasPassedTo) return HOST;
  return call?.name ?? stateOf(res).answerer.name;
}

/** Whether `mount` has given `error` to the host. */
export function hasFailedWith(mount: object | undefined, error: unknown, res: Res): boolean {
  for (let run = latestRun(res, res.req); run !== undefined; run = run.earlier) {
    if (run.mount === mount && run.host.wasGiven(error)) return true;
  }
  return false;
}

function offer(latest: Run | undefined, error: unknown, next: NextFunction): void {
  for (let run = latest; run !== undefined; run = run.earlier) {
    const { earlier } = run;
    const onward: NextFunction = (signal) =>
      isFailure(signal) ? offer(earlier, signal, next) : next(signal);
    if (run.mount.kind === 'toExpress' && run.host.takeBack(error, onward)) return;
  }
  next(error);
}

/** Offers a failure from the host's routes to the mounts that wait on them, innermost first. */
export function handBack(error: unknown, req: Req, res: Res, next: NextFunction): void {
  const { lifecycle, answerer } = stateOf(res);
  // An error that is new to us is a plain route's own, so its work is over. One that we have seen may only
  // have overtaken the work.
  if (!answerer.hasSeen(error)) lifecycle.workEnded();
  answerer.failed(error, HOST);
  offer(latestRun(res, req), error, next);
}

/** The call that had `turn`, and those that began after it, outermost first. */
function callsFrom(res: Res, turn: number): Call[] {
  const calls: Call[] = [];
  for (let run = latestRun(res, res.req); run !== undefined; run = run.earlier) {
    calls.push(...run.calls.filter((call) => call.turn >= turn));
  }
  return calls.sort((a, b) => a.turn - b.turn);
}

/** The wrapper that had `turn` has answered in place of the layers below it, because of `error`. */
export function answeredFrom(res: Res, turn: number, error: unknown): void {
  const [wrapper, ...below] = callsFrom(res, turn);
  for (const call of below.reverse()) call.abandonTraces();
  wrapper?.answeredFor(error);
}

/** The layers below `turn` have ended the response, and need not wait for the client to read it. */
export function endedBelow(res: Res, turn: number): void {
  for (const call of callsFrom(res, turn + 1).reverse()) call.responseEnded();
}
