import { shared } from '../shared/across-copies';
import { NativePromise, soon } from '../shared/natives';
import type { Call, Layer } from './call';
import { Run } from './run';
import { mayStartLayer } from './state';
import { StrayNext } from './stray-next';
import type { NodeHandler } from './types';

const gates = shared('gates', () => new WeakSet<NodeHandler>());

export const isGate = (next: NodeHandler): boolean => gates.has(next);

/** Fails a call of `next` that has no request, such as `next(error)`. */
function refuse(given: unknown, strayNext: StrayNext | undefined): void {
  const error = new TypeError(
    'chainware: call next(req, res) with the request and the response that the wrapper was given, ' +
      'or with objects that inherit from them. To fail, throw.',
    given instanceof Error ? { cause: given } : undefined,
  );
  if (strayNext === undefined) throw error;
  strayNext.fail(error);
}

/**
 * What the gate returns or throws for `call`. With no `caller`, the mount itself has called the gate, and it
 * always catches.
 */
function report(call: Call, caller: Call | undefined, callerIsOnStack: boolean): unknown {
  if (call.settled && !call.error) return undefined;
  if (call.settled && (caller === undefined || callerIsOnStack)) throw call.error;
  if (caller === undefined) {
    return new NativePromise<void>((succeed, fail) => (call.waiter = { succeed, fail }));
  }
  const promise = caller.makeNextPromise();
  // The caller is not on the stack, so a timer or a callback has called `next`. A throw there would end the
  // process.
  if (call.settled) soon(() => promise.fail(call.error));
  else call.waiter = promise;
  return promise;
}

/**
 * Makes the `next` that leads into `layer` from the layer `from` or, with no `from`, from the mount. A layer
 * has no other way in. The gate returns nothing if the layer is done, throws if it has failed and the caller
 * can catch that, and otherwise returns a promise.
 */
export function gateTo(layer: Layer, from?: Pick<Layer, 'index' | 'strayNext'>): NodeHandler {
  const next: NodeHandler = (req, res) => {
    const run = Run.resume(layer.mount, req, res);
    if (run === undefined) return refuse(req, from?.strayNext);
    if (!mayStartLayer(run.shared, res)) return run.shared.lifecycle.workEnded();

    const above = run.onStack;
    const caller = run.callOf(from?.index);
    // The wrapper has failed this request, and its client has been told so.
    if (caller?.error) return undefined;
    const call = (run.onStack = run.begin(layer, res, caller));
    const trace = call.trace(layer.label, req);
    let result: unknown;
    layer.strayNext.running += 1;
    try {
      result = trace ? trace.run(layer.code, call, req, res) : layer.code(call, req, res);
    } catch (error) {
      call.fail(error);
    } finally {
      run.onStack = above;
      layer.strayNext.running -= 1;
    }
    call.leaveStack(result);
    return report(call, caller, caller === above);
  };
  gates.add(next);
  return next;
}
