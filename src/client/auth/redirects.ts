/** The Fetch standard's HTTP-redirect fetch, for a caller that must see each hop. */
import { BodyCopy } from '../body-copy';
import { originOf } from '../origins';
import { derive } from '../requests';
import { discard, stamp } from '../responses';
import { forBalancing } from '../scope';
import type { Transport } from '../types';

const MAX_REDIRECTS = 20;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const BODY_HEADERS = [
  'content-encoding',
  'content-language',
  'content-location',
  'content-type',
  'content-length',
];
const ORIGIN_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];

const failure = (reason: string): TypeError =>
  new TypeError('fetch failed', { cause: new Error(reason) });

function targetOf(location: string, base: string): string {
  const text = Buffer.from(location, 'latin1').toString();
  const url = URL.canParse(text, base) ? new URL(text, base) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw failure('redirect to a URL that fetch may not follow');
  }
  return url.href;
}

const turnsToGet = (status: number, method: string): boolean =>
  status === 303 ? method !== 'GET' && method !== 'HEAD' : status < 303 && method === 'POST';

export async function followRedirects(
  request: Request,
  send: Transport,
  maxBodyBytes?: number,
): Promise<Response> {
  const copy = new BodyCopy(request, maxBodyBytes);
  let hop = derive(request, { redirect: 'manual' });
  let hasLeft = false;
  const sendHop: Transport = (next) => {
    const origin = originOf(next.url);
    if (origin === originOf(request.url)) return send(next);
    hasLeft = true;
    return forBalancing({ redirectedTo: origin }, () => send(next));
  };
  try {
    for (let count = 0; ; count += 1) {
      const hasBody = hop.body !== null;
      const response = await sendHop(hop);
      const location = REDIRECTS.has(response.status) ? response.headers.get('location') : null;
      if (location === null) {
        const type = hasLeft ? 'cors' : response.type;
        return count > 0 ? stamp(response, { redirected: true, type }) : response;
      }
      discard(response);
      if (count === MAX_REDIRECTS) throw failure('redirect count exceeded');

      const url = targetOf(location, hop.url);
      const asGet = turnsToGet(response.status, hop.method);
      const body = asGet || !hasBody ? null : await copy.whole();
      if (body === undefined)
        throw failure('redirect needs the body again, but it is over maxBodyBytes');
      const headers = new Headers(hop.headers);
      if (asGet) for (const name of BODY_HEADERS) headers.delete(name);
      if (originOf(url) !== originOf(hop.url))
        for (const name of ORIGIN_HEADERS) headers.delete(name);
      hop = derive(request, {
        url,
        headers,
        body,
        method: asGet ? 'GET' : hop.method,
        redirect: 'manual',
      });
    }
  } finally {
    copy.stop();
  }
}
