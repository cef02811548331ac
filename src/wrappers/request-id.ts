import { randomUUID } from 'node:crypto';
import { stock } from '../engine';
import { slot } from '../http/request-slots';
import { checkOptions, optional } from '../shared/options';
import { aHeaderValue, aToken } from '../shared/rules';
import type { Wrapper } from '../types/handlers';

export interface RequestIdOptions {
  /** Default: `X-Request-Id`. */
  header?: string;
}

const isPlain = (id: unknown): id is string =>
  typeof id === 'string' && /^[\w.:=/+;|@-]{1,64}$/.test(id);

/** The id that a `requestId` has chosen and, if it is a random one, the headers that it is sent in. */
const chosen = slot<{ id: string; randomIn?: string[] }>('requestId');

/**
 * Adds `req.id` and sends it as `X-Request-Id`. An incoming id is kept if it is at most 64 letters,
 * digits and `_.:=/+;|@-`; otherwise the id is a random UUID.
 */
export function requestId(options: RequestIdOptions = {}): Wrapper<{ id: string }> {
  checkOptions('requestId', options, { header: optional(aToken) });
  const { header = 'X-Request-Id' } = options;
  const incoming = header.toLowerCase();

  const wrapper: Wrapper<{ id: string }> = (next) => (req, res) => {
    const tagged = req as typeof req & { id: string };
    const sent = req.headers[incoming];
    const earlier = chosen.get(res);
    const hasId = Boolean(tagged.id) && aHeaderValue.test(tagged.id);
    // An id from other middleware, such as pino-http, stays. One from an earlier `requestId` gives way
    // to the client's if it is random, or if this one was told which header to read.
    const givesWay = !hasId || (earlier?.id === tagged.id && (earlier.randomIn || options.header));
    if (givesWay && isPlain(sent)) chosen.set(res, { id: (tagged.id = sent) });
    else if (!hasId) chosen.set(res, { id: (tagged.id = randomUUID()), randomIn: [] });
    chosen.get(res)?.randomIn?.push(header);
    if (!res.headersSent) {
      for (const name of earlier?.randomIn ?? []) res.setHeader(name, tagged.id);
      res.setHeader(header, tagged.id);
    }
    return next(tagged, res);
  };
  return stock(wrapper, { name: 'requestId' });
}
