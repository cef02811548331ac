import { NativePromise, soon } from '../../core/natives';
import { shared } from '../../core/registry';
import type { Call, Layer } from './call';
import { Run } from './run';
import type { Step } from './types';

const gates = shared('gates', () => new WeakSet<Step>());

export const isGate = (next: Step): boolean => gates.has(next);

/** What a gate gives its caller. The mount, which is no call, can always catch. */
function report(call: Call, caller: Call | undefined, callerIsOnStack: boolean): unknown {
  if (call.settled && !call.error) return undefined;
  if (call.settled && (caller === undefined || callerIsOnStack)) throw call.error;
  if (caller === undefined) {
    return new NativePromise<void>((succeed, fail) => (call.outcome = { succeed, fail }));
  }
  const receipt = caller.issue();
  // From a timer or a callback, a throw would end the process.
  if (call.settled) soon(() => receipt.fail(call.error));
  else call.outcome = receipt;
  return receipt;
}

/**
 * The `next` that leads into `layer` from the layer numbered `from`, or with none from the mount. It
 * is the only way in. It returns nothing when the layer is done, throws when the layer failed under a
 * caller that can catch, and otherwise returns a promise.
 */
export function gateTo(layer: Layer, from?: number): Step {
  const next: Step = (req, res) => {
    const run = Run.resume(layer.mount, req, res);
    if (run.shared.lifecycle.wasCutShort) return run.shared.lifecycle.workEnded();

    const above = run.onStack;
    const caller = run.callOf(from);
    const call = (run.onStack = run.begin(layer, res, caller));
    const trace = call.trace(layer.label, req);
    let result: unknown;
    try {
      result = trace ? trace.run(layer.code, call, req, res) : layer.code(call, req, res);
    } catch (error) {
      call.fail(error);
    } finally {
      run.onStack = above;
    }
    call.leaveStack(result);
    return report(call, caller, caller === above);
  };
  gates.add(next);
  return next;
}
