import type { IncomingMessage, ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { progressOf, watchFallThrough } from '../../server/engine';
import { hasDirective, isEventStream, membersOf } from '../../shared/header-values';
import { errorOf } from '../problem';
import { changesSince, snapshotHeaders, type HeaderChange } from '../response/headers';
import { Observer } from '../response/observe';
import { copyOf } from '../response/patch';
import type { Stored } from './entry';

/** These describe one exchange, and not the reply. */
const NOT_STORED =
  /^(?:connection|keep-alive|transfer-encoding|upgrade|trailer|date|age|content-length|x-cache|x-request-id)$/;

export const userOf = (req: IncomingMessage): unknown => (req as { user?: unknown }).user;

/** Copies a response as it goes to the client, for as long as it might be stored. */
export class Recording {
  private chunks: Buffer[] | undefined = [];
  private headers: HeaderChange[] | undefined;
  private declaredLength = NaN;
  private readonly seen: Observer;
  private readonly isForSomeone: () => boolean;

  /** `onRefused` is called as soon as it is clear that the response will not be stored. */
  constructor(
    req: IncomingMessage,
    private readonly res: ServerResponse,
    maxBytes: number,
    onRefused: () => void,
  ) {
    const before = {
      headers: snapshotHeaders(res),
      admissions: progressOf(res).admissions,
      user: userOf(req),
    };
    const fellThrough = watchFallThrough(req, res);
    this.isForSomeone = () =>
      progressOf(res).admissions !== before.admissions ||
      userOf(req) !== before.user ||
      fellThrough();
    const refuse = (): void => {
      this.chunks = undefined;
      onRefused();
    };
    // Hooks run innermost first, so this one sees what was set below and nothing from above.
    onHeaders(res, () => {
      this.headers = changesSince(res, before.headers).filter(([name]) => !NOT_STORED.test(name));
      this.declaredLength = Number(res.getHeader('Content-Length'));
      if (!this.mayStore()) refuse();
    });
    this.seen = new Observer(res, (chunk, encoding) => {
      if (this.seen.bytes > maxBytes) refuse();
      this.chunks?.push(copyOf(chunk, encoding));
    });
  }

  get ended(): boolean {
    return this.seen.ended;
  }

  /** The reply, if it is complete and may be shared. */
  finish(ttlMs: number): Stored | undefined {
    const { chunks, headers, declaredLength, seen, res } = this;
    const whole = seen.ended && (Number.isNaN(declaredLength) || declaredLength === seen.bytes);
    if (!chunks || !headers || !whole || !this.mayStore()) return undefined;
    const storedAt = Date.now();
    const vary = [...new Set(membersOf(res.getHeader('Vary')))].sort();
    return { storedAt, expiresAt: storedAt + ttlMs, headers, vary, body: Buffer.concat(chunks) };
  }

  private mayStore(): boolean {
    const { res } = this;
    return (
      res.statusCode === 200 &&
      errorOf(res) === undefined &&
      !res.hasHeader('Set-Cookie') &&
      !res.hasHeader('Trailer') &&
      !hasDirective(res.getHeader('Cache-Control'), 'no-store', 'private', 'no-cache') &&
      !membersOf(res.getHeader('Vary')).includes('*') &&
      !isEventStream(res.getHeader('Content-Type')) &&
      !this.isForSomeone()
    );
  }
}
