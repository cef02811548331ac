import type { ServerResponse } from 'node:http';
import { mistake } from '../shared/errors';
import { aFunction, checkArgument, checkOptions, optional, rule } from '../shared/options';
import { aWholeNumber } from '../shared/rules';
import { Holding } from './holding';

export const MAX_HELD_BYTES = 1024 * 1024;

export interface HoldOptions {
  /** The most that is held. Default: 1 MiB. */
  maxBytes?: number;
  /** What a larger body does: go to the client as it is (the default), or fail the request. */
  overflow?: 'stream' | 'fail';
}

export interface HeldResponse {
  /** Whether the response can no longer be changed: it outgrew `maxBytes`, or a timeout answered. */
  readonly sent: boolean;
  /** The body, as the code below wrote it. Setting it corrects `Content-Length` and drops `ETag`. */
  get body(): Buffer;
  set body(body: string | Uint8Array);
  /** Forgets the held status, headers and body, so that you can write another reply. */
  discard(): void;
}

/**
 * Holds the response while `use` runs, and sends it when `use` returns. If `use` fails, what was
 * held is discarded, which leaves room for an error reply.
 *
 * @example
 * const shout: Wrapper = (next) => (req, res) =>
 *   holdResponse(res, async (held) => {
 *     await next(req, res);
 *     if (!held.sent) held.body = held.body.toString().toUpperCase();
 *   });
 */
export async function holdResponse(
  res: ServerResponse,
  use: (held: HeldResponse) => unknown,
  options: HoldOptions = {},
): Promise<void> {
  checkArgument('holdResponse', 'the second argument', use, aFunction);
  checkOptions('holdResponse', options, {
    maxBytes: optional(aWholeNumber(0)),
    overflow: optional(
      rule("'stream' or 'fail'", (value) => value === 'stream' || value === 'fail'),
    ),
  });
  const { maxBytes = MAX_HELD_BYTES, overflow = 'stream' } = options;
  await whileHolding(res, maxBytes, overflow, (holding) =>
    use({
      get sent() {
        return holding.state !== 'holding';
      },
      get body(): Buffer {
        return holding.body;
      },
      set body(body: string | Uint8Array) {
        if (this.sent) mistake('the response is no longer held. Check held.sent first.');
        holding.body = body;
      },
      discard: () => holding.discard(),
    }),
  );
}

export async function whileHolding(
  res: ServerResponse,
  maxBytes: number,
  overflow: 'stream' | 'fail',
  use: (holding: Holding) => unknown,
): Promise<void> {
  if (res.headersSent)
    mistake(
      'holdResponse() was called when the headers had already been sent. Call next inside it, and not before it.',
    );
  const holding = new Holding(res, maxBytes, overflow);
  try {
    await holding.ready();
    await use(holding);
    if (holding.failure) throw holding.failure as Error;
  } catch (error) {
    holding.discard();
    throw error;
  }
  holding.release();
}
