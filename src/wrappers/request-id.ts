import { randomUUID } from 'node:crypto';
import { stock } from '../engine';
import { checkOptions, optional } from '../shared/options';
import { aHeaderValue, aToken } from '../shared/rules';
import type { Wrapper } from '../types/handlers';

export interface RequestIdOptions {
  /** Default: `X-Request-Id`. */
  header?: string;
}

const isPlain = (id: unknown): id is string =>
  typeof id === 'string' && /^[\w.:=/+;|@-]{1,64}$/.test(id);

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
    // An id from an earlier stack, or from middleware such as pino-http, stays the request's one id.
    if (!tagged.id || !aHeaderValue.test(tagged.id)) {
      const given = req.headers[incoming];
      tagged.id = isPlain(given) ? given : randomUUID();
    }
    if (!res.headersSent) res.setHeader(header, tagged.id);
    return next(tagged, res);
  };
  return stock(wrapper, { name: 'requestId' });
}
