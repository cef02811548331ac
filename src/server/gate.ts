/**
 * A gate is the `next` function that leads into one layer. It returns nothing when the layer is done,
 * throws when the layer failed under a caller that can catch, and otherwise returns a promise.
 */
import { Call } from './call';
import { HOLD, isDone, type Hold, type Res } from './done';
import type { Enter, Place } from './place';
import { RUN, Run, type Req } from './run';
import { Rescue, Series, type Step } from './series';

const gates = new WeakSet<Step>();

export const isGate = (next: Step): boolean => gates.has(next);

export function addGate(place: Place): void {
  place.enter = place.handler ? enterWrapper : enterSeries;
  place.gate = shortCutTo(place, place.enter, RUN, HOLD);
  gates.add(place.gate);
}

/**
 * Does what `enter` does, for the usual case: the layer above is on the stack and has needed no Call.
 *
 * It is shaped for V8, so run `npm run bench` after a change. All gates share this one small
 * function, which lets V8 inline it into a wrapper. It works with the run's place, not its own, so
 * that one layer's loads need not wait for those of the layer above. Importing the keys, or `?.` in
 * place of the nested tests, is slower.
 */
function shortCutTo(own: Place, enter: Enter, runKey: typeof RUN, holdKey: typeof HOLD): Step {
  return function next(req, res) {
    if (req !== undefined && req !== null && res !== undefined && res !== null) {
      const run = req[runKey];
      if (run !== undefined) {
        const place = run.ahead;
        if (place === own && run.frame === undefined) {
          const handler = place.handler;
          if (handler === undefined) return enterSeries(place, req, res, run);
          const hold = res[holdKey];
          let result: unknown;
          run.ahead = place.below;
          try {
            result = handler(req, res);
          } catch (error) {
            threw(run, error);
          }
          run.ahead = place;
          return result === undefined && run.frame === null
            ? undefined
            : leave(run, place, result, res, hold);
        }
      }
    }
    return enter(own, req, res);
  };
}

/** Most often the layer above is on the stack, in the request's latest run. */
function runAt(place: Place, req: Req | undefined, res: Res | undefined): Run {
  const latest = req?.[RUN];
  return latest?.ahead === place && res ? latest : Run.resume(place.mount, req, res);
}

function enterWrapper(place: Place, req: Req, res: Res): unknown {
  const run = runAt(place, req, res);
  const handler = place.handler as Step;
  const { ahead } = run;
  const caller = run.callSoFar();
  const hold = res[HOLD];
  let result: unknown;
  run.ahead = place.below;
  run.frame = undefined;
  try {
    result = handler(req, res);
  } catch (error) {
    threw(run, error);
  }
  run.ahead = ahead;
  return leave(run, place, result, res, hold, caller);
}

function enterSeries(place: Place, req: Req, res: Res, run = runAt(place, req, res)): unknown {
  const { ahead } = run;
  const caller = run.callSoFar();
  const hold = res[HOLD];
  const series = new (place.rescues === true ? Rescue : Series)(run, place, req, res);
  run.ahead = place.below;
  run.frame = series;
  try {
    if (place.rescues === true) (series as Rescue).start();
    else series.proceed(0);
  } catch (error) {
    series.call.fail(error);
  }
  run.ahead = ahead;
  const untouched = run.frame === series && caller === undefined;
  // Only the end of the response itself, with no hold on it, is the end for every layer above.
  if (untouched && res === run.res && res[HOLD] === undefined && res.writableEnded === true) {
    return void (run.frame = null);
  }
  // A stack overflow in a layer below may have left that layer's frame behind.
  run.frame = series.call;
  return leave(run, place, undefined, res, hold, caller);
}

function threw(run: Run, error: unknown): void {
  run.current().fail(error);
}

/** The layer at `place` has returned `result`, and the stack is `caller`'s again. */
function leave(
  run: Run,
  place: Place,
  result: unknown,
  res: Res,
  hold: Hold | undefined,
  caller?: Call,
): unknown {
  const call = run.callSoFar();
  run.frame = caller;
  // A promise can go from one awaiting wrapper to the next with nobody watching it.
  const plain = result === undefined || (place.below.awaited && place.awaited);
  if (call === undefined && plain && isDone(res, hold)) return result;
  return conclude(place, call ?? new Call(run, res), result, res, hold);
}

function conclude(
  { layer, awaited }: Place,
  call: Call,
  result: unknown,
  res: Res,
  hold: Hold | undefined,
): unknown {
  const { run } = call;
  if (typeof result === 'function' && !isDone(res, hold)) {
    // A factory that start-up could not recognise as one would otherwise hang the request.
    call.fail(
      new TypeError('chainware: a handler returned a function. Is it an uncalled factory?'),
    );
  }
  call.leaveStack(result, res, hold);
  if (call.settled) {
    const { error } = call;
    if (!error) return undefined;
    if (awaited || run.layer === layer - 1) throw error;
    // Called from a timer or a callback, where a throw would end the process.
    const receipt = run.callerOf(layer).issue();
    queueMicrotask(() => receipt.fail(error));
    return receipt;
  }
  (run.calls ??= [])[layer] = call;
  if (layer > 0 && !awaited) return (call.outcome = run.callerOf(layer).issue());
  return new Promise<void>((succeed, fail) => (call.outcome = { succeed, fail }));
}
