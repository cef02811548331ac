import type { IncomingMessage, ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import { stateOf, watchFallThrough } from '../../engine';
import { currentHold } from '../../http/response-state';
import { changesSince, snapshotHeaders, type HeaderChange } from '../../response/headers';
import { copyOf, sizeOf } from '../../response/patch';
import { tapOf, type Watcher } from '../../response/tap';
import { membersOf } from '../../shared/header-values';
import type { Stored } from './entry';
import { isShareable, sharedLifetimeMs, userOf } from './sharing';

/** These describe one exchange, and not the reply. */
const NOT_STORED =
  /^(?:connection|keep-alive|transfer-encoding|upgrade|trailer|date|age|content-length|x-cache|cache-status|x-request-id)$/;

/** Copies a response as it goes to the client, for as long as it might be stored. */
export class Recording implements Watcher {
  /** Whether the code below ended the response while it was open. */
  ended = false;
  private chunks: Buffer[] | undefined = [];
  private size = 0;
  private headers: HeaderChange[] | undefined;
  private declaredLength = NaN;
  private readonly isForSomeone: () => boolean;

  /** `onRefused` is called as soon as it is clear that the response will not be stored. */
  constructor(
    req: IncomingMessage,
    private readonly res: ServerResponse,
    private readonly maxBytes: number,
    private readonly onRefused: () => void,
  ) {
    const { admissions } = stateOf(res);
    const before = {
      headers: snapshotHeaders(res),
      admissions: admissions.count,
      user: userOf(req),
    };
    const fellThrough = watchFallThrough(req, res);
    this.isForSomeone = () =>
      admissions.count !== before.admissions || userOf(req) !== before.user || fellThrough();
    // Hooks run innermost first, so this one sees what was set below and nothing from above.
    onHeaders(res, () => {
      this.headers = changesSince(res, before.headers).filter(([name]) => !NOT_STORED.test(name));
      this.declaredLength = Number(res.getHeader('Content-Length'));
      if (res.statusCode !== 200 || !isShareable(res) || this.isForSomeone()) this.refuse();
    });
    tapOf(res).watchers.push(this);
  }

  onWrite(chunk: unknown, encoding: unknown): void {
    this.size += sizeOf(chunk, encoding);
    if (this.size > this.maxBytes) this.refuse();
    this.chunks?.push(copyOf(chunk, encoding));
  }

  onEnd(wasOpen: boolean): void {
    this.ended ||= wasOpen;
  }

  /**
   * The reply, if it is complete and may be shared. Only the headers that went to the client can say
   * so, since what is above may add a cookie at the last moment. It may also have sent a 304.
   */
  finish(ttlMs: number): Stored | undefined {
    const { chunks, headers, declaredLength, res } = this;
    const whole = this.ended && (Number.isNaN(declaredLength) || declaredLength === this.size);
    const sent = res.headersSent && !currentHold.get(res) && [200, 304].includes(res.statusCode);
    if (!chunks || !headers || !whole || !sent) return undefined;
    if (!isShareable(res) || this.isForSomeone()) return undefined;
    const storedAt = Date.now();
    const expiresAt = storedAt + Math.min(ttlMs, sharedLifetimeMs(res));
    const vary = [...new Set(membersOf(res.getHeader('Vary')))].sort();
    return { storedAt, expiresAt, headers, vary, body: Buffer.concat(chunks) };
  }

  private refuse(): void {
    this.chunks = undefined;
    this.onRefused();
  }
}
