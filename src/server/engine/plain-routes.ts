/**
 * From 2.3 on, Express's router publishes each plain middleware and route. With that, a request's
 * lifecycle knows them as it knows a chain's own functions.
 */
import { tracingChannel, type TracingChannelSubscribers } from 'node:diagnostics_channel';
import { realImmediate } from '../../core/natives';
import { sharedKey } from '../../core/registry';
import { slot } from '../record';
import { isDone } from '../response/done';
import { layersOf, mustAnswer, type RouterLayer } from '../routers';
import { Lifecycle } from './lifecycle';
import { states } from './state';
import type { Req, Res } from './types';

/** What each event of one plain layer is given. */
interface PlainLayer {
  readonly req: Req;
  readonly res: Res;
  readonly handler: { readonly length: number };
  readonly layer?: RouterLayer;
  readonly errorHandler?: true;
  readonly incomingError?: unknown;
  readonly error?: unknown;
  /** Ours, on a layer that began while the request was watched. */
  [TURN]?: number;
}

const TURN: unique symbol = sharedKey('turn') as never;

/**
 * The channel does not tell when a layer calls `next()`, and a router takes a turn of the event loop to
 * pass a request out. So a layer that can pass it on has finished only if none begins in this many turns.
 */
const MAX_NESTED_ROUTERS = 16;

/** The route whose function has failed last, unless that was middleware under `use`. */
const failedRoute = slot<unknown>('failedRoute');

function watchedLifecycle({ res }: PlainLayer): Lifecycle | undefined {
  const lifecycle = states.get(res)?.lifecycle;
  return lifecycle?.isWatched ? lifecycle : undefined;
}

const holds = (route: unknown, { layer }: PlainLayer): boolean =>
  layersOf(route).some((each) => each === layer);

function start(plain: PlainLayer): void {
  const lifecycle = watchedLifecycle(plain);
  if (lifecycle === undefined) return;
  if (plain.errorHandler) {
    plain[TURN] = lifecycle.turn;
    return lifecycle.failed(plain.incomingError);
  }
  plain[TURN] = lifecycle.passedOn(plain.res);
  // An error handler may forgive middleware and go on. A route that it leaves behind stays half done.
  const route = failedRoute.get(plain.res);
  if (route === undefined || holds(route, plain)) lifecycle.recovered();
}

function end(plain: PlainLayer): void {
  const turn = plain[TURN];
  const isAsync = !('result' in plain || 'error' in plain);
  if (turn !== undefined && isAsync) watchedLifecycle(plain)?.promiseBegan(turn);
}

function error(plain: PlainLayer): void {
  const lifecycle = watchedLifecycle(plain);
  if (lifecycle === undefined) return;
  lifecycle.failed(plain.error);
  if (plain.errorHandler) return;
  failedRoute.set(plain.res, holds(plain.req.route, plain) ? plain.req.route : undefined);
  if (plain[TURN] === lifecycle.turn) lifecycle.workEnded();
  else lifecycle.failedAbove();
}

function asyncEnd(plain: PlainLayer): void {
  const [lifecycle, turn] = [watchedLifecycle(plain), plain[TURN]];
  if (lifecycle === undefined || turn === undefined) return;
  lifecycle.promiseSettled(turn);
  const endAfter = (turns: number): void => {
    if (turn !== lifecycle.turn || !lifecycle.isAtWork) return;
    if (turns === 0) lifecycle.workEnded();
    else realImmediate(endAfter, turns - 1);
  };
  // Before the response is done, a settled promise may have left a callback to answer.
  if (plain.errorHandler || !isDone(plain.res, undefined)) return;
  endAfter(mustAnswer(plain.handler.length) ? 0 : MAX_NESTED_ROUTERS);
}

const listeners = { start, end, asyncEnd, error } as TracingChannelSubscribers<PlainLayer>;

/** On the channel itself, which is one for the process even where each Jest file has its own globals. */
const SUBSCRIBED = sharedKey('plainRoutes');

let isSubscribed = false;

/**
 * Subscribes for good: switching the channel on and off costs the router far more than leaving it on.
 * Another copy of the package gives way, or each layer would count twice.
 */
export function watchPlainRoutes(): void {
  if (isSubscribed) return;
  isSubscribed = true;
  const channel = tracingChannel<unknown, PlainLayer>('express.router.request');
  const earlier = Reflect.get(channel.start, SUBSCRIBED) as typeof listeners | undefined;
  channel.subscribe(listeners);
  if (earlier) channel.unsubscribe(earlier);
  Reflect.set(channel.start, SUBSCRIBED, listeners);
}
