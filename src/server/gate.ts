import { Call } from './call';
import { HOLD, isDone, type Hold, type Res } from './done';
import { RUN, Run, type Mount, type Req } from './run';
import type { Step } from './series';

const gates = new WeakSet<Step>();

export const isGate = (next: Step): boolean => gates.has(next);

/**
 * Makes the `next` function that leads into one layer. It returns nothing when the layer is done,
 * throws when it failed under a caller that can catch, and otherwise returns a promise.
 */
export function gate(mount: Mount, layer: number, handler: Step): Step {
  const above = layer - 1;
  gates.add(next);
  return next;

  function next(req: Req, res: Res): unknown {
    let run = req?.[RUN];
    if (run === undefined || run.mount !== mount || run.onStack !== above || res === undefined) {
      run = Run.resume(mount, req, res);
    }
    const caller = run.onStack;
    const hold = res[HOLD];
    let result: unknown;
    run.onStack = layer;
    try {
      result = handler(req, res);
    } catch (error) {
      run.current().fail(error);
    }
    const call = run.onStack;
    run.onStack = caller;
    if (call === layer && result === undefined && isDone(res, hold)) return undefined;
    return conclude(typeof call === 'number' ? new Call(run, layer) : call, result, res, hold);
  }
}

function conclude(call: Call, result: unknown, res: Res, hold: Hold | undefined): unknown {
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
    if (run.layerOnStack === layer - 1) throw error;
    // Called from a timer or a callback, where a throw would end the process.
    const receipt = run.callerOf(layer).issue();
    queueMicrotask(() => receipt.fail(error));
    return receipt;
  }
  (run.calls ??= [])[layer] = call;
  if (layer > 0) return (call.outcome = run.callerOf(layer).issue());
  return new Promise<void>((succeed, fail) => (call.outcome = { succeed, fail }));
}
