/**
 * A gate is the `next` function that leads into one layer. It returns nothing when the layer is done,
 * throws when the layer failed under a caller that can catch, and otherwise returns a promise.
 */
import { Call } from './call';
import { HOLD, isDone, type Hold, type Res } from './done';
import type { Place } from './place';
import { RUN, Run, type Req } from './run';
import { Rescue, Series, type Step } from './series';

const gates = new WeakSet<Step>();

export const isGate = (next: Step): boolean => gates.has(next);

export function gateTo(place: Place): Step {
  const next = shortCutTo(place, RUN, HOLD);
  gates.add(next);
  return next;
}

/**
 * Does what `enter` does, for the usual case: the layer above is on the stack and has needed no Call.
 *
 * It is shaped for V8, so run `npm run bench` after a change. All gates share this one small
 * function, which lets V8 inline it into a wrapper. It works with the run's place, not its own, so
 * that one layer's loads need not wait for those of the layer above. Importing the keys, or `?.` in
 * place of the nested tests, is slower.
 */
function shortCutTo(own: Place, runKey: typeof RUN, holdKey: typeof HOLD): Step {
  return function next(req, res) {
    if (req !== undefined && req !== null && res !== undefined && res !== null) {
      const run = req[runKey];
      if (run !== undefined) {
        const place = run.ahead;
        if (place === own && run.frame === undefined) {
          const handler = place.handler;
          if (handler === undefined) return enterSeries(run, place, req, res);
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

function enter(place: Place, req: Req, res: Res): unknown {
  const latest = req?.[RUN];
  const run = latest?.ahead === place && res ? latest : Run.resume(place.mount, req, res);
  const { handler } = place;
  if (handler === undefined) return enterSeries(run, place, req, res);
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

function enterSeries(run: Run, place: Place, req: Req, res: Res): unknown {
  const { ahead } = run;
  const caller = run.callSoFar();
  const hold = res[HOLD];
  const series = new (place.rescues === true ? Rescue : Series)(run, place, req, res);
  run.ahead = place.below;
  run.frame = series;
  try {
    series.start();
  } catch (error) {
    threw(run, error);
  }
  run.ahead = ahead;
  const untouched = run.frame === series && caller === undefined;
  // Only the end of the response itself, with no hold on it, is the end for every layer above.
  if (untouched && res === run.res && res[HOLD] === undefined && res.writableEnded === true) {
    return void (run.frame = null);
  }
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
  const plain = result === undefined || (place.awaits && place.awaited);
  if (call === undefined && plain && isDone(res, hold)) return result;
  return conclude(place, call ?? new Call(run, place.layer, res), result, res, hold);
}

function conclude(
  { awaited }: Place,
  call: Call,
  result: unknown,
  res: Res,
  hold: Hold | undefined,
): unknown {
  const { run, layer } = call;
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
