/** Matches a request against path patterns, under every reading that something later might take. */
import { posix } from 'node:path';
import { urlWithoutHost, type Req } from '../../engine';
import { coversMethod, decode, type Pattern } from '../../http/path-patterns';

/** What hosts add to a request. */
type Routed = Req & {
  baseUrl?: string;
  /** From method-override. */
  originalMethod?: string;
  app?: { enabled?(setting: string): boolean };
};

/** What routers, file servers, proxies and URL parsers do to a path, in any order. */
const RESPELLINGS: readonly ((path: string) => string)[] = [
  decode,
  (path) => path.replaceAll('\\', '/'),
  (path) => path.replace(/\/{2,}/g, '/'),
  (path) => path.replace(/^\/{2,}[^/]*/, '') || '/',
  // Servlet containers drop a segment's parameters, so to them `..;` is `..`.
  (path) => path.replace(/;[^/]*/g, ''),
  // A URL parser keeps empty segments as it resolves dots, and a file server drops them first.
  (path) => posix.normalize(path.replace(/\/(?=\/)/g, '/\0')).replaceAll('\0', ''),
];

/** A path that has more spellings than this is not read at all. */
const MAX_SPELLINGS = 32;

/** `undefined` for a target that URL parsers read in different ways. */
function pathOf(target = ''): string | undefined {
  const [path = ''] = target.replace(/^https?:\/\/[\w.:[\]-]+(?:\/|(?=\?|$))/i, '/').split('?', 1);
  return path.startsWith('/') && !/[#\s]/.test(target) ? path : undefined;
}

const firstUrlOf = (req: Req): string | undefined =>
  urlWithoutHost.get(req) ?? req.originalUrl ?? req.url;

/** The full path as it came, and as it is now if middleware has rewritten it. */
function fullPathsOf(req: Routed): (string | undefined)[] {
  const { url, baseUrl } = req;
  const originalUrl = firstUrlOf(req);
  const [original, own] = [pathOf(originalUrl), pathOf(url)];
  if (original === undefined || own === undefined) return [undefined];
  if (baseUrl !== undefined) return [original, baseUrl && own === '/' ? baseUrl : baseUrl + own];
  // Connect does not tell what it has cut off, so a rewritten path cannot be put together again.
  return [original.endsWith(own.slice(1)) ? original : undefined];
}

function spellingsOf(req: Routed): Set<string> | undefined {
  const paths = fullPathsOf(req);
  if (paths.includes(undefined)) return undefined;
  const spellings = new Set(paths as string[]);
  for (const path of spellings) {
    for (const respell of RESPELLINGS) spellings.add(respell(path));
    if (spellings.size > MAX_SPELLINGS) return undefined;
  }
  return spellings;
}

/** Express's rules, which an app may have made stricter, and Connect's. */
interface Rules {
  readonly exactCase?: boolean;
  readonly exactSlash?: boolean;
  /** Connect mounts `/admin` at `/admin.x` too. */
  readonly dotEndsPrefix?: boolean;
}

function rulesOf({ app, baseUrl, originalUrl }: Routed): Rules[] {
  const isConnect = baseUrl === undefined && originalUrl !== undefined;
  const exactCase = app?.enabled?.('case sensitive routing');
  return [
    {},
    { exactCase, exactSlash: app?.enabled?.('strict routing'), dotEndsPrefix: isConnect },
  ];
}

function matches({ text, segments, isPrefix }: Pattern, path: string, rules: Rules): boolean {
  const given = path.replace(/\/$/, '').split('/').slice(1);
  if (!isPrefix && given.length !== segments.length) return false;
  if (!isPrefix && rules.exactSlash && path.endsWith('/') !== text.endsWith('/')) return false;
  const fold = (word: string): string => (rules.exactCase ? word : word.toLowerCase());
  return segments.every((segment, index) => {
    const word = given[index];
    if (!word || segment === undefined) return Boolean(word);
    // Express does not decode a letter to match it, but clients must encode a space or an accent.
    const [mine, theirs] = [fold(segment), fold(/^[\w.~-]*$/.test(segment) ? word : decode(word))];
    const mayGoOn = rules.dotEndsPrefix && isPrefix && index === segments.length - 1;
    return theirs === mine || (mayGoOn === true && theirs.startsWith(`${mine}.`));
  });
}

/** Whether one of `patterns` matches the request, or `undefined` if its readings disagree. */
export function matchRequest(patterns: readonly Pattern[], req: Req): boolean | undefined {
  const routed = req as Routed;
  const verdicts = new Set<boolean>();
  for (const path of spellingsOf(routed) ?? []) {
    for (const method of new Set([req.method, routed.originalMethod ?? req.method])) {
      for (const rules of rulesOf(routed)) {
        verdicts.add(
          patterns.some((one) => coversMethod(one, method) && matches(one, path, rules)),
        );
      }
    }
  }
  return verdicts.size === 1 ? verdicts.has(true) : undefined;
}

/** The first of `patterns` that matches the request's path as the Router that it is in sees it. */
export function matchInsideMount(patterns: readonly Pattern[], req: Req): Pattern | undefined {
  const { url, method } = req;
  const path = url === firstUrlOf(req) ? undefined : pathOf(url);
  if (path === undefined) return undefined;
  // `/` and `/:id` would match inside any mount, so they say nothing of what was meant.
  return patterns.find(
    (one) => one.segments[0] !== undefined && coversMethod(one, method) && matches(one, path, {}),
  );
}
