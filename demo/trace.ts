import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { annotate, compose, type Wrapper } from 'chainware';

/** The wrappers that one request entered and left. */
export interface Trace {
  entered: string[];
  left: string[];
  /** The wrapper that did not call `next`, if any. */
  stoppedBy?: string;
}

export const traces = new EventEmitter<{ trace: [Trace] }>();
const current = new AsyncLocalStorage<Trace>();

/** Outermost: publishes the trace once every wrapper below has left. */
export const tracing: Wrapper = (next) => async (req, res) => {
  if (current.getStore()) return next(req, res);
  const trace: Trace = { entered: [], left: [] };
  try {
    await current.run(trace, next, req, res);
  } finally {
    traces.emit('trace', trace);
  }
};

/** The same wrapper, with its comings and goings added to the request's trace. */
export function traced<Adds, Needs>(
  wrapper: Wrapper<Adds, Needs>,
  name = wrapper.name,
): Wrapper<Adds, Needs> {
  const outside: Wrapper = (next) => async (req, res) => {
    const trace = current.getStore();
    if (trace) trace.stoppedBy = name;
    trace?.entered.push(name);
    try {
      await next(req, res);
    } finally {
      trace?.left.push(name);
    }
  };
  const inside: Wrapper = (next) => (req, res) => {
    delete current.getStore()?.stoppedBy;
    return next(req, res);
  };
  const all = compose(outside, wrapper as unknown as Wrapper, inside);
  return annotate(all, { name }) as unknown as Wrapper<Adds, Needs>;
}
