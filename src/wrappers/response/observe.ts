import type { ServerResponse } from 'node:http';
import { isClosed, onClose } from '../../server/done';
import { errorOf } from '../problem';
import { methodsOf, sizeOf } from './patch';

/** A live view of a response. */
export interface ObservedResponse {
  /** The status; 499 if the connection closed before anything was written. */
  readonly status: number;
  /** The size of the body written so far by the code below. 0 for HEAD, 204 and 304. */
  readonly bytes: number;
  /** Whether the connection closed before the response was complete. */
  readonly aborted: boolean;
}

export class Observer implements ObservedResponse {
  private written = 0;
  private started = false;
  private cut = false;
  /** Whether `end` is on the stack. In HTTP/2, and in some mocks, it gives its chunk to `write`. */
  private ending = false;
  /** Whether `end` was called while the connection was open. */
  ended = false;

  constructor(
    private readonly res: ServerResponse,
    onChunk?: (chunk: unknown, encoding: unknown) => void,
  ) {
    const methods = methodsOf(res);
    const { write, end } = methods;
    const count = (chunk: unknown, encoding: unknown): void => {
      this.started = true;
      this.written += sizeOf(chunk, encoding);
      onChunk?.(chunk, encoding);
    };
    methods.write = (...args) => {
      const open = !this.ending && !this.ended && !isClosed(res);
      const result = write.apply(res, args);
      if (open) count(args[0], args[1]);
      return result;
    };
    methods.end = (...args) => {
      const open = !this.ended && !isClosed(res);
      let result: unknown;
      this.ending = true;
      try {
        result = end.apply(res, args);
      } finally {
        this.ending = false;
      }
      if (!open) return result;
      count(args[0], args[1]);
      this.ended = true;
      // Node may go on to report a response as finished that never left its buffer.
      if (!res.writableFinished)
        onClose(
          res,
          () => (this.cut = res.req?.socket?.destroyed === true && res.req.httpVersionMajor < 2),
        );
      return result;
    };
  }

  get status(): number {
    return this.aborted && !this.started && errorOf(this.res) === undefined
      ? 499
      : this.res.statusCode;
  }

  get bytes(): number {
    const { statusCode, req } = this.res;
    return req?.method === 'HEAD' || statusCode === 204 || statusCode === 304 ? 0 : this.written;
  }

  get aborted(): boolean {
    return this.ended ? this.cut : isClosed(this.res);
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
