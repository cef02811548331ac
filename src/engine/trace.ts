/** The `chainware.layer` TracingChannel. docs/reference/api.md says what a subscriber gets. */
import { tracingChannel } from 'node:diagnostics_channel';
import { sharedKey } from '../shared/across-copies';
import type { Label, Req, Res } from './types';

/** A subscriber may put a function under this key at `start`, to run the layer inside it. */
export const AROUND: unique symbol = sharedKey('around') as never;

/** What each event of one trace is given. */
export interface LayerTrace extends Label {
  readonly req: Req;
  readonly res: Res;
  /** At `error`, and at the last two events of a layer that failed. */
  error?: unknown;
  /** At the last two events of a layer that was still at work when a timeout answered. */
  abandoned?: true;
  [AROUND]?: (run: () => unknown) => unknown;
}

const layerChannel = tracingChannel<unknown, LayerTrace>('chainware.layer');

const { start, end, asyncStart, asyncEnd, error: failure } = layerChannel;
const EVENTS = [start, end, asyncStart, asyncEnd, failure];

export const isTracing = (): boolean => EVENTS.some((event) => event.hasSubscribers);

/** One wrapper's or function's part in one request. */
export class Trace {
  private readonly context: LayerTrace;
  private returned = false;
  private closed = false;
  private error: unknown = undefined;

  constructor({ name, tags }: Label, req: Req, res: Res) {
    this.context = { req, res, name, tags: [...tags] };
  }

  run<Args extends unknown[]>(code: (...args: Args) => unknown, ...args: Args): unknown {
    const { context } = this;
    return start.runStores(context, () => {
      try {
        return context[AROUND] ? context[AROUND](() => code(...args)) : code(...args);
      } finally {
        this.returned = true;
        end.publish(context);
        if (this.closed) this.publishClose();
      }
    });
  }

  /** Publishes an error whose source is this layer. */
  fail(error: unknown): void {
    const { context } = this;
    context.error = this.error = error;
    failure.publish(context);
    // To a subscriber, an error at `end` would mean that no more events follow.
    if (!this.returned) delete context.error;
  }

  /** The layer is done, or has failed with `error`. Its code may still be on the stack. */
  close(error: unknown): void {
    if (this.closed) return;
    this.closed = true;
    this.error ??= error;
    if (this.returned) this.publishClose();
  }

  abandon(): void {
    if (!this.closed) this.context.abandoned = true;
    this.close(undefined);
  }

  private publishClose(): void {
    const { context } = this;
    if (this.error) context.error = this.error;
    asyncStart.runStores(context, () => asyncEnd.publish(context));
  }
}

type Listeners = Record<'start' | 'error' | 'done', (layer: LayerTrace) => void>;

/**
 * Returns a function that subscribes `listeners`, once however often it is called. Each call gives the
 * function that undoes it.
 */
export function followLayers({ start, error, done }: Listeners): () => () => void {
  const handlers = { start, error, asyncEnd: done } as Parameters<typeof layerChannel.subscribe>[0];
  const users = new Set<object>();
  return () => {
    const stop = (): void => {
      if (users.delete(stop) && users.size === 0) layerChannel.unsubscribe(handlers);
    };
    if (users.add(stop).size === 1) layerChannel.subscribe(handlers);
    return stop;
  };
}
