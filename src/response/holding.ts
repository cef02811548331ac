import type { OutgoingHttpHeader, ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { lifecycleOf } from '../engine';
import {
  currentHold,
  isClosed,
  isSharedListener,
  listenersOf,
  type Hold,
} from '../http/response-state';
import { nextTurn, realImmediate, soon } from '../shared/natives';
import { errorOf } from './answered-error';
import { keepFirstReply } from './first-reply';
import { headerCheckpoint } from './headers';
import {
  acknowledge,
  checkpoint,
  copyOf,
  END_EVENTS,
  endBeneath,
  endListenersOf,
  isUtf8Text,
  methodsOf,
  sizeOf,
  type Patchable,
} from './patch';

export const tooLarge = (maxBytes: number): Error =>
  new RangeError(`chainware: the response is too large to hold. Raise maxBytes above ${maxBytes}.`);

type Flag = 'headersSent' | 'writableEnded' | 'writableFinished' | 'closed';

/**
 * A hold: keeps what the layers below write, and sends nothing to the client until `release`. To those
 * layers the response seems sent as they write it. The flags turn true, and their `finish` and `close`
 * listeners fire, so that `await pipeline(...)` returns.
 */
export class Holding implements Hold {
  /** `passing`: released, so writes go through. `dropping`: writes go nowhere. */
  state: 'holding' | 'passing' | 'dropping' = 'holding';
  ended = false;
  /** Whether the reply began after a failure, and so is an answer to that failure. */
  answersFailure = false;
  /** Why nothing that is written can be sent. */
  private error: unknown = undefined;
  private overflowed = false;
  private undoSecondReply: (() => void) | undefined;
  private started = false;
  private chunks: Buffer[] = [];
  private size = 0;
  private replaced = false;
  /**
   * Whether the body was written as text. It is then sent as text, since mock responses keep text and bytes
   * apart.
   */
  private isText = true;
  private declaredLength: OutgoingHttpHeader | undefined;
  private closed = false;
  private readonly waiting: (() => void)[] = [];
  private readonly outer: Holding | undefined;
  private readonly below: Patchable;
  private readonly undoPatches: () => void;
  private readonly undoHeaders: () => void;
  private listenersAbove: readonly unknown[] = [];

  constructor(
    private readonly res: ServerResponse,
    private readonly maxBytes: number,
    private readonly overflow: 'stream' | 'fail',
  ) {
    const { writeHead, flushHeaders, write, end } = methodsOf(res);
    this.below = { writeHead, flushHeaders, write, end };
    this.outer = currentHold.get(res) as Holding | undefined;
    this.undoPatches = checkpoint(res);
    this.undoHeaders = headerCheckpoint(res);
    currentHold.set(res, this);
    // on-finished shares one listener among its callers. Those below need their own, to hear the held end.
    if ('__onFinished' in res) res.__onFinished = null;
    this.patch();
  }

  /** What `fail` was given, unless another reply has been put in the place of the lost one. */
  get failure(): unknown {
    return currentHold.get(this.res) === this ? this.error : undefined;
  }

  get body(): Buffer {
    if (this.chunks.length !== 1) this.chunks = [Buffer.concat(this.chunks)];
    return this.chunks[0] as Buffer;
  }

  set body(body: string | Uint8Array) {
    this.chunks = [Buffer.from(body)];
    this.isText = typeof body === 'string';
    this.replaced = true;
    this.res.removeHeader('ETag');
  }

  /**
   * Resolves when the layers below may start. A serverless adapter adds its `finish` listener only after the
   * app has returned to it, and that listener must count as above the hold.
   */
  async ready(): Promise<void> {
    await nextTurn();
    this.listenersAbove = endListenersOf(this.res);
  }

  onEnd(callback: () => void): void {
    this.waiting.push(callback);
  }

  /** Sends what is held, and lets the rest through. */
  release(): void {
    if (this.state !== 'holding') return;
    const { res, below, body } = this;
    const chunk = this.isText ? body.toString() : body;
    this.stop('passing');
    if (!this.ended && !this.replaced)
      return void (body.length > 0 && below.write.call(res, chunk));
    // A second reply, which Node would have refused, may have left its own length behind.
    let length = this.declaredLength;
    if (this.replaced) length = res.req?.method === 'HEAD' ? undefined : body.length;
    if (length !== undefined && !res.hasHeader('Transfer-Encoding'))
      res.setHeader('Content-Length', length);
    else if (res.hasHeader('Content-Length')) res.removeHeader('Content-Length');
    endBeneath(res, below, chunk);
  }

  /** Forgets what is held and the headers that came with it, so that another reply can be written. */
  discard(): void {
    if (this.state === 'passing' || currentHold.get(this.res) === this.outer) return;
    this.stop(this.started ? 'dropping' : 'passing');
    if (!this.started) return;
    // The handler has ended the response, and no `Work` above the hold will ever see that `end()`.
    if (this.ended) lifecycleOf(this.res).workEnded();
    // Patches below the hold, such as compression's, have seen a whole reply and would refuse another. Remove
    // them.
    this.undoPatches();
    if (!this.res.headersSent) this.undoHeaders();
    this.finish(['close']);
  }

  /** Drops the reply, so that the request fails with `error`. To the code below, the connection is lost. */
  fail(error: unknown): void {
    if (this.state !== 'holding') return;
    this.start();
    this.error = error;
    this.state = 'dropping';
    this.chunks = [];
    this.finish(['close']);
  }

  /** Releases this hold and those around it. */
  releaseAll(): void {
    this.release();
    this.outer?.releaseAll();
  }

  private stop(state: 'passing' | 'dropping'): void {
    this.state = state;
    this.chunks = [];
    if (currentHold.get(this.res) === this) currentHold.set(this.res, this.outer);
  }

  private patch(): void {
    const { res, below } = this;
    const methods = methodsOf(res);
    methods.writeHead = (...args) => {
      if (this.state === 'passing') return below.writeHead.apply(res, args);
      if (typeof args[1] === 'string') res.statusMessage = args[1];
      this.begin();
      return res;
    };
    // on-headers copies the arguments of `writeHead` into the status and the headers.
    onHeaders(res, () => {});
    methods.flushHeaders = () =>
      this.state === 'passing' ? below.flushHeaders.call(res) : this.start();
    methods.write = (...args) =>
      this.state === 'passing' ? below.write.apply(res, args) : this.take(args);
    methods.end = (...args) => {
      if (this.state === 'holding' && !this.ended) {
        const fits = this.size + sizeOf(args[0], args[1]) <= this.maxBytes;
        if (!fits) this.outgrow();
      }
      if (this.state === 'passing' && !this.ended) {
        below.end.apply(res, args);
        this.finish([]);
      } else {
        this.take(args);
        if (!this.ended) this.declaredLength = res.getHeader('Content-Length');
        if (this.state === 'holding') this.undoSecondReply ??= keepFirstReply(res);
        this.finish(END_EVENTS);
      }
      return res;
    };
    this.pretend('headersSent', () => this.started);
    this.pretend('writableEnded', () => this.ended);
    this.pretend('writableFinished', () => this.ended && !this.overflowed);
    this.pretend('closed', () => this.closed);
  }

  private pretend(flag: Flag, value: () => boolean): void {
    const { res } = this;
    let own = Object.getOwnPropertyDescriptor(res, flag);
    const real = (): unknown => {
      if (own === undefined) return Reflect.get(Object.getPrototypeOf(res) as object, flag, res);
      return own.get ? own.get.call(res) : own.value;
    };
    Object.defineProperty(res, flag, {
      configurable: true,
      get: () => (this.state !== 'passing' && value()) || real(),
      // Mocks assign the flags that Node derives.
      set: (assigned: boolean) => {
        if (this.state !== 'passing') return;
        if (own?.set) own.set.call(res, assigned);
        else own = { value: assigned };
      },
    });
  }

  /** Runs the header hooks of the layers below, as the first write to a real response does. */
  private start(): void {
    if (!this.started) this.res.writeHead(this.res.statusCode);
    this.begin();
  }

  private begin(): void {
    const { res } = this;
    if (this.state === 'holding') this.undoSecondReply?.();
    if (!this.started)
      this.answersFailure = (errorOf(res) ?? lifecycleOf(res).failureAfter(0)) !== undefined;
    this.started = true;
  }

  private take(args: unknown[]): unknown {
    if (this.state === 'holding' && !this.ended) {
      const chunk = copyOf(args[0], args[1]);
      if (this.size + chunk.length > this.maxBytes) {
        this.outgrow();
        if (this.overflow === 'stream') return this.below.write.apply(this.res, args);
      } else {
        this.start();
        this.chunks.push(chunk);
        this.isText &&= chunk.length === 0 || isUtf8Text(args[0], args[1]);
        this.size += chunk.length;
      }
    }
    acknowledge(args);
    if (this.state === 'holding') return (this.undoSecondReply?.(), true);
    // A writer that waits for `drain` has to get to its end, or the failure is never answered.
    if (this.failure && !isClosed(this.res)) realImmediate(() => this.res.emit('drain'));
    return false;
  }

  private outgrow(): void {
    this.start();
    this.overflowed = true;
    if (this.overflow === 'stream') this.release();
    else this.fail(tooLarge(this.maxBytes));
  }

  /** Tells the layers below that the response is over, by calling only their listeners for `events`. */
  private finish(events: readonly string[]): void {
    if (this.ended) return;
    this.ended = true;
    const { res } = this;
    const listeners = (): (readonly [string, () => void])[] =>
      events.flatMap((event) =>
        listenersOf(res, event)
          .filter(
            (listener) =>
              !this.listenersAbove.includes(listener) && !isSharedListener(res, listener),
          )
          .map((listener) => [event, listener] as const),
      );
    const early = listeners();
    soon(() => {
      // After `release`, the real events will fire. After `discard`, a listener that was added since belongs
      // to the next reply.
      const due = this.state === 'holding' ? listeners() : this.state === 'dropping' ? early : [];
      this.closed = true;
      for (const [event, listener] of due) {
        res.removeListener(event, listener);
        listener.call(res);
      }
      for (const callback of this.waiting.splice(0)) callback();
    });
  }
}
