import { stamp } from '../responses';

interface WatchOptions {
  /** How many bytes to fetch before anyone asks for them. Default: 64 KiB. */
  readAhead?: number;
  /** Fails the body. */
  signal?: AbortSignal;
  /** There is room for more, and the wait for it begins. */
  onWait?: () => void;
  onChunk?: (chunk: Uint8Array) => void;
  /** The reader has fallen `readAhead` behind. */
  onFull?: (body: { readonly isBeingRead: boolean }) => void;
  /** Called once: `whole` is false after an error or a cancellation. */
  onEnd: (whole: boolean) => void;
}

type Controller = ReadableStreamDefaultController<Uint8Array>;

const ignore = (): void => {};

/** Node frees the connection of a body that is dropped, and so must its stand-in. */
const dropped = new FinalizationRegistry<WatchedBody>(
  (source) => void source.cancel().catch(ignore),
);

/** On each stream of ours, its source. */
const SOURCE = Symbol('chainware.source');

type Stream = ReadableStream<Uint8Array> & { [SOURCE]?: WatchedBody };

/** The source of a stream that passes another on. */
class WatchedBody {
  /** The one that reads this in its turn, for an interceptor further out. */
  outer: WatchedBody | undefined = undefined;
  readonly readAhead: number;
  private received = 0;
  private open = true;
  private controller: { deref(): Controller | undefined } | undefined;
  private readonly onAbort = (): void => this.fail(this.options.signal?.reason);

  constructor(
    private readonly reader: ReadableStreamDefaultReader<Uint8Array>,
    private readonly options: WatchOptions,
  ) {
    this.readAhead = options.readAhead ?? 64 * 1024;
    reader.closed.catch((error) => this.fail(error));
    options.signal?.addEventListener('abort', this.onAbort);
  }

  /** Whether the caller has taken any of it. Our own reading ahead does not count. */
  get isBeingRead(): boolean {
    const queued = this.readAhead - (this.controller?.deref()?.desiredSize ?? -Infinity);
    return this.outer?.isBeingRead ?? this.received > queued;
  }

  start(controller: Controller): void {
    this.controller = { deref: () => controller };
  }

  async pull(controller: Controller): Promise<void> {
    const { onWait, onChunk, onFull } = this.options;
    onWait?.();
    const { done, value } = await this.reader.read();
    if (!this.open) return;
    if (done) {
      this.end(true);
      return controller.close();
    }
    onChunk?.(value);
    this.received += value.byteLength;
    controller.enqueue(value);
    if ((controller.desiredSize ?? 0) > 0) return;
    this.watchForDrop(controller);
    onFull?.(this);
  }

  cancel(reason?: unknown): Promise<void> {
    this.end(false);
    return this.reader.cancel(reason);
  }

  /**
   * A body that fits its buffer ends by itself. A longer one waits for its reader, and the connection
   * keeps us alive, so we must let go of the stream for it ever to be found dropped.
   */
  private watchForDrop(controller: Controller): void {
    if (this.controller instanceof WeakRef) return;
    this.controller = new WeakRef(controller);
    dropped.register(controller, this, this);
  }

  private fail(error: unknown): void {
    if (!this.open) return;
    this.controller?.deref()?.error(error);
    this.cancel(error).catch(ignore);
  }

  private end(whole: boolean): void {
    if (!this.open) return;
    this.open = false;
    dropped.unregister(this);
    this.options.signal?.removeEventListener('abort', this.onAbort);
    this.options.onEnd(whole);
  }
}

const sizeOf = (chunk: Uint8Array): number => chunk.byteLength;

/** The same response, with an eye on its body as that streams by. */
export function watchBody(response: Response, options: WatchOptions): Response {
  if (response.body === null || response.body.locked || response.bodyUsed) {
    options.onEnd(response.body === null);
    return response;
  }
  const inner: Stream = response.body;
  const source = new WatchedBody(inner.getReader(), options);
  const body: Stream = new ReadableStream(source, {
    highWaterMark: source.readAhead,
    size: sizeOf,
  });
  body[SOURCE] = source;
  if (inner[SOURCE]) inner[SOURCE].outer = source;
  const { url, redirected, type, status, ok, statusText, headers } = response;
  // The constructor refuses some statuses and texts that servers send.
  const copy = new Response(body, {
    status: status >= 200 && status < 600 ? status : 500,
    headers,
  });
  return stamp(copy, { url, redirected, type, status, ok, statusText, headers });
}
