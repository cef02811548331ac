/** The Fetch standard's HTTP-redirect fetch, for a caller that must see each hop. */
import { BodyCopy } from '../body/copy';
import { forBalancing } from '../call/context';
import type { Next } from '../call/layers';
import { Outgoing } from '../call/outgoing';
import { originOf } from '../origins';
import { discard, stamp } from '../responses';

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
  request: Outgoing,
  send: Next,
  maxBodyBytes?: number,
): Promise<Response> {
  const copy = new BodyCopy(request, maxBodyBytes);
  let hop = request.with({ redirect: 'manual' });
  let hasLeft = false;
  const sendHop: Next = (next) => {
    const origin = originOf(next.url);
    if (origin === originOf(request.url)) return send(next);
    hasLeft = true;
    return forBalancing({ redirectedTo: origin }, () => send(next));
  };
  try {
    for (let count = 0; ; count += 1) {
      const hasBody = hop.base.body !== null;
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
      const dropped = [
        ...(asGet ? BODY_HEADERS : []),
        ...(originOf(url) === originOf(hop.url) ? [] : ORIGIN_HEADERS),
      ];
      hop = hop
        .withHeaders(Object.fromEntries(dropped.map((name) => [name, undefined])))
        .with({ url, body, method: asGet ? 'GET' : hop.method });
    }
  } finally {
    copy.stop();
  }
}
