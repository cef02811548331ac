/**
 * A gate is the `next` function that leads into one layer. It returns nothing when the layer is done,
 * throws when the layer failed under a caller that can catch, and otherwise returns a promise.
 */
import { Call } from './call';
import * as done from './done';
import type { Hold, Res } from './done';
import * as runs from './run';
import type { Mount, Req, Run } from './run';
import { Rescue, Series, type Adapted, type Step } from './series';

// In CommonJS each use of an import is a property lookup, and these are used at every layer.
const HOLD: typeof done.HOLD = done.HOLD;
const RUN: typeof runs.RUN = runs.RUN;
const { isDone } = done;

export interface Place {
  readonly mount: Mount;
  readonly layer: number;
  /** Whether the wrapper above is sure to await this gate, and cannot catch what it gives. */
  awaited: boolean;
}

const gates = new WeakSet<Step>();

export const isGate = (next: Step): boolean => gates.has(next);

/** Most often the layer above is on the stack, in the request's latest run. */
function runAt(mount: Mount, layer: number, req: Req | undefined, res: Res | undefined): Run {
  const run = req?.[RUN];
  const direct = run !== undefined && run.layer === layer - 1 && run.mount === mount;
  return direct && res !== undefined ? run : runs.Run.resume(mount, req, res);
}

/** `awaits` says the same of this layer's own wrapper as `awaited` does of the one above. */
export function wrapperGate(place: Place, handler: Step, awaits: boolean): Step {
  const { mount, layer } = place;
  const next: Step = (req, res) => {
    const run = runAt(mount, layer, req, res);
    const { layer: callerLayer, call: caller } = run;
    const hold = res[HOLD];
    let result: unknown;
    run.layer = layer;
    if (caller !== undefined) run.call = undefined;
    try {
      result = handler(req, res);
    } catch (error) {
      run.current().fail(error);
    }
    const { call } = run;
    run.layer = callerLayer;
    if (call !== caller) run.call = caller;
    // A promise can go from one awaiting wrapper to the next with nobody watching it.
    const plain = result === undefined || (awaits && place.awaited);
    if (call === undefined && plain && isDone(res, hold)) return result;
    return conclude(place, call ?? new Call(run, layer, res), result, res, hold);
  };
  gates.add(next);
  return next;
}

/** `below` is absent at the end of a mount. */
export function expressGate(
  place: Place,
  { kind, entries }: Adapted,
  below: Step | undefined,
): Step {
  const { mount, layer } = place;
  const next: Step = (req, res) => {
    const run = runAt(mount, layer, req, res);
    const { layer: callerLayer, call: caller } = run;
    const hold = res[HOLD];
    const call =
      kind === 'series'
        ? new Series(run, layer, entries, below, req, res)
        : new Rescue(run, layer, entries, below, req, res);
    run.layer = layer;
    run.call = call;
    try {
      call.start();
    } catch (error) {
      call.fail(error);
    }
    run.layer = callerLayer;
    run.call = caller;
    return call.settleAtOnce(hold) ? undefined : conclude(place, call, undefined, res, hold);
  };
  gates.add(next);
  return next;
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
