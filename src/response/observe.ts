import type { ServerResponse } from 'node:http';
import { isClosed, isUpgraded, onClose } from '../http/response-state';
import { errorOf } from './answered-error';
import { sizeOf } from './patch';
import { tapOf, type Watcher } from './tap';

/** A live view of a response. */
export interface ObservedResponse {
  /** The status; 499 if the connection closed before anything was written, 101 if it was upgraded. */
  readonly status: number;
  /** The size of the body written so far by the code below. 0 for HEAD, 204 and 304. */
  readonly bytes: number;
  /** Whether the connection closed before the response was complete. */
  readonly aborted: boolean;
}

export class Observer implements ObservedResponse, Watcher {
  private written = 0;
  /** The status at the first write. */
  private sent: number | undefined = undefined;
  private cut = false;
  /** Whether `end` was called while the connection was open. */
  private ended = false;

  constructor(private readonly res: ServerResponse) {
    tapOf(res).watchers.push(this);
  }

  onWrite(chunk: unknown, encoding: unknown): void {
    this.sent ??= this.res.statusCode;
    this.written += sizeOf(chunk, encoding);
  }

  onEnd(wasOpen: boolean): void {
    const { res } = this;
    if (!wasOpen) return;
    this.ended = true;
    // Node may go on to report a response as finished that never left its buffer.
    if (res.writableFinished || isUpgraded(res)) return;
    onClose(
      res,
      () => (this.cut = res.req?.socket?.destroyed === true && res.req.httpVersionMajor < 2),
    );
  }

  get status(): number {
    const { res, sent } = this;
    if (sent === undefined && isUpgraded(res)) return 101;
    // An error handler may have set a status since, which nobody received.
    if (this.aborted) return sent ?? (errorOf(res) === undefined ? 499 : res.statusCode);
    return res.statusCode;
  }

  get bytes(): number {
    const { statusCode, req } = this.res;
    return req?.method === 'HEAD' || statusCode === 204 || statusCode === 304 ? 0 : this.written;
  }

  get aborted(): boolean {
    return this.ended ? this.cut : isClosed(this.res) && !isUpgraded(this.res);
  }
}

/**
 * Watches a response's status and size without changing it. Call it before `next`.
 *
 * @example
 * const sized: Wrapper = (next) => async (req, res) => {
 *   const seen = observeResponse(res);
 *   await next(req, res);
 *   console.log(seen.status, seen.bytes);
 * };
 */
export const observeResponse = (res: ServerResponse): ObservedResponse => new Observer(res);
