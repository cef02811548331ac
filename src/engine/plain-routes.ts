/**
 * From 2.3 on, Express's router publishes each plain middleware and route. With that, a request's
 * lifecycle knows them as it knows a chain's own functions.
 */
import { tracingChannel, type TracingChannelSubscribers } from 'node:diagnostics_channel';
import { layersOf, type RouterLayer } from '../http/express-internals';
import { slot } from '../http/request-slots';
import { isDone } from '../http/response-state';
import { sharedKey } from '../shared/across-copies';
import { Lifecycle } from './lifecycle';
import { states } from './state';
import type { Req, Res } from './types';

/** What each event of one plain layer is given. */
interface PlainLayer {
  readonly req: Req;
  readonly res: Res;
  readonly layer?: RouterLayer;
  readonly errorHandler?: true;
  readonly incomingError?: unknown;
  readonly error?: unknown;
  /** The turn that we gave the layer. Absent if nothing was waiting for the request's work when the layer began. */
  [TURN]?: number;
}

const TURN: unique symbol = sharedKey('turn') as never;

/** The route whose function has failed last, unless that was middleware under `use`. */
const failedRoute = slot<unknown>('failedRoute');

function watchedLifecycle({ res }: PlainLayer): Lifecycle | undefined {
  // A router may be given any object, or none, as its response.
  const lifecycle = res ? states.get(res)?.lifecycle : undefined;
  return lifecycle?.isWatched ? lifecycle : undefined;
}

const holds = (route: unknown, { layer }: PlainLayer): boolean =>
  layersOf(route).some((each) => each === layer);

/**
 * Whether this is its route's last handler. Other functions may still call `next` from a callback, after
 * their promise has settled.
 */
const isLastHandler = ({ req, layer }: PlainLayer): boolean =>
  layer !== undefined &&
  layer ===
    layersOf(req.route).findLast(
      ({ handle, method }) =>
        handle.length < 4 && (!method || !layer.method || method === layer.method),
    );

function start(plain: PlainLayer): void {
  const lifecycle = watchedLifecycle(plain);
  if (lifecycle === undefined) return;
  if (plain.errorHandler) {
    plain[TURN] = lifecycle.turn;
    return lifecycle.failed(plain.incomingError);
  }
  plain[TURN] = lifecycle.passedOn(plain.res);
  // An error handler may forgive the failure of middleware. If a route has failed, a later route must not
  // commit its half-done work.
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
  if (plain[TURN] === lifecycle.turn) lifecycle.workEnded(true);
  else lifecycle.failedAbove();
}

function asyncEnd(plain: PlainLayer): void {
  const [lifecycle, turn] = [watchedLifecycle(plain), plain[TURN]];
  if (lifecycle === undefined || turn === undefined) return;
  lifecycle.promiseSettled(turn);
  // If the response is still open, the handler may have left a callback to answer, so its work is not over.
  const isOver = turn === lifecycle.turn && isDone(plain.res, undefined) && isLastHandler(plain);
  if (isOver) lifecycle.workEnded();
}

const listeners = { start, end, asyncEnd, error } as TracingChannelSubscribers<PlainLayer>;

/**
 * The key under which the channel keeps our listeners. The process has one channel, even where each Jest
 * file has its own globals.
 */
const SUBSCRIBED = sharedKey('plainRoutes');

let isSubscribed = false;

/**
 * Subscribes and never unsubscribes: switching the channel on and off costs the router far more than leaving
 * it on. It replaces the listeners of another copy of the package, or each layer would count twice.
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
