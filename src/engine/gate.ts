import { shared } from '../shared/across-copies';
import { NativePromise, soon } from '../shared/natives';
import type { Call, Layer } from './call';
import { Run } from './run';
import { mayStartLayer } from './state';
import { StrayNext } from './stray-next';
import type { Step } from './types';

const gates = shared('gates', () => new WeakSet<Step>());

export const isGate = (next: Step): boolean => gates.has(next);

/** `next` was not given the request. */
function refuse(given: unknown, callbacks: StrayNext | undefined): void {
  const error = new TypeError(
    'chainware: call next(req, res) with the request and the response that the wrapper was given, ' +
      'or with objects that inherit from them. To fail, throw.',
    given instanceof Error ? { cause: given } : undefined,
  );
  if (callbacks === undefined) throw error;
  callbacks.fail(error);
}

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
 * The `next` that leads into `layer` from the layer `from`, or with none from the mount. It
 * is the only way in. It returns nothing when the layer is done, throws when the layer failed under a
 * caller that can catch, and otherwise returns a promise.
 */
export function gateTo(layer: Layer, from?: Pick<Layer, 'index' | 'callbacks'>): Step {
  const next: Step = (req, res) => {
    const run = Run.resume(layer.mount, req, res);
    if (run === undefined) return refuse(req, from?.callbacks);
    if (!mayStartLayer(run.shared, res)) return run.shared.lifecycle.workEnded();

    const above = run.onStack;
    const caller = run.callOf(from?.index);
    // The wrapper has failed this request, and its client has been told so.
    if (caller?.error) return undefined;
    const call = (run.onStack = run.begin(layer, res, caller));
    const trace = call.trace(layer.label, req);
    let result: unknown;
    layer.callbacks.running += 1;
    try {
      result = trace ? trace.run(layer.code, call, req, res) : layer.code(call, req, res);
    } catch (error) {
      call.fail(error);
    } finally {
      run.onStack = above;
      layer.callbacks.running -= 1;
    }
    call.leaveStack(result);
    return report(call, caller, caller === above);
  };
  gates.add(next);
  return next;
}
