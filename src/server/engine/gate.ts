import { NativePromise, soon } from '../../core/natives';
import { shared } from '../../core/registry';
import { Call, type Layer } from './call';
import { Run } from './run';
import type { Step } from './types';

const gates = shared('gates', () => new WeakSet<Step>());

export const isGate = (next: Step): boolean => gates.has(next);

/**
 * The `next` that leads into `layer` from the layer numbered `from`, or with none from the mount. It
 * is the only way in. It returns nothing when the layer is done, throws when the layer failed under a
 * caller that can catch, and otherwise returns a promise.
 */
export function gateTo(layer: Layer, from?: number): Step {
  const next: Step = (req, res) => {
    const run = Run.resume(layer.mount, req, res);
    if (run.progress.timedOut) return run.progress.stop();

    const above = run.onStack;
    const before = run.calls[layer.index];
    const call = new Call(run, layer, res);
    let result: unknown;
    run.onStack = run.calls[layer.index] = call;
    try {
      result = layer.code(call, req, res);
    } catch (error) {
      call.fail(error);
    } finally {
      run.onStack = above;
    }
    call.leaveStack(result);

    // A wrapper that calls `next` twice may still have its first call under way.
    if (call.settled && before) run.calls[layer.index] = before;
    if (call.settled && !call.error) return undefined;
    const callerIsOnStack = from === undefined || above?.layer.index === from;
    if (call.settled && callerIsOnStack) throw call.error;
    if (from === undefined) {
      return new NativePromise<void>((succeed, fail) => (call.outcome = { succeed, fail }));
    }
    const receipt = ((callerIsOnStack ? above : run.calls[from]) as Call).issue();
    // From a timer or a callback, a throw would end the process.
    if (call.settled) soon(() => receipt.fail(call.error));
    else call.outcome = receipt;
    return receipt;
  };
  gates.add(next);
  return next;
}
