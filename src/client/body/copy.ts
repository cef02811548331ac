import { optional } from '../../shared/options';
import { aWholeNumber } from '../../shared/rules';
import { Outgoing } from '../call/outgoing';
import { discard } from '../responses';
import { wait } from '../waiting';

export interface ReplayOptions {
  /** The largest request body that can be sent again. A larger one is sent once. Default: 1 MiB. */
  maxBodyBytes?: number;
}

export const replayRules = { maxBodyBytes: optional(aWholeNumber(0)) };

/** How long a replay waits for the rest of a body that is still streaming. */
const STREAM_WAIT_MS = 5000;
/** How long to wait to learn whether a body is at hand, and so has a length. */
const AT_HAND_MS = 50;

/** Copies a request's body, up to a limit, while the request itself goes on its way. */
export class BodyCopy {
  private readonly clone: Request | undefined;
  private readonly reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  private readonly bytes: Promise<Uint8Array | null | undefined>;
  private stopped = false;

  constructor(
    private readonly request: Outgoing,
    maxBytes = 1024 * 1024,
  ) {
    // It is kept because Node cancels a body when it collects the clone.
    this.clone = request.base.body === null ? undefined : request.base.clone();
    this.reader = this.clone?.body?.getReader();
    this.bytes = this.read(maxBytes).catch(() => undefined);
  }

  /** The whole body; `null` if there is none; `undefined` if it is too large, too slow or broken. */
  whole(waitMs = STREAM_WAIT_MS): Promise<Uint8Array | null | undefined> {
    return this.reader ? wait(waitMs, this.request.signal, this.bytes) : this.bytes;
  }

  stop(): void {
    this.stopped = true;
    this.reader?.cancel().catch(() => {});
  }

  private async read(maxBytes: number): Promise<Uint8Array | null | undefined> {
    if (this.reader === undefined) return null;
    const chunks: Buffer[] = [];
    for (let size = 0; size <= maxBytes;) {
      const { done, value } = await this.reader.read();
      if (done) return this.stopped ? undefined : Buffer.concat(chunks);
      const chunk = Buffer.from(value);
      size += chunk.length;
      chunks.push(chunk);
    }
    return void this.stop();
  }
}

/** Takes a request's body: as bytes if it is small and at hand, which keeps its length; else as a stream. */
export async function takeBody(request: Outgoing): Promise<Uint8Array | ReadableStream | null> {
  const copy = new BodyCopy(request);
  try {
    const bytes = await copy.whole(AT_HAND_MS);
    if (bytes === undefined) return request.base.body;
    discard(request.base);
    return bytes;
  } finally {
    copy.stop();
  }
}

/** Whether a body was given as a stream. The standard's only sign is that `no-cors` refuses one. */
export function isStreamed({ base }: Outgoing): boolean {
  if (base.body === null) return false;
  const probe = base.clone();
  try {
    discard(new Request(probe, { method: 'POST', mode: 'no-cors' }));
    return false;
  } catch {
    discard(probe);
    return true;
  }
}
