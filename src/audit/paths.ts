/** Just enough about Express's path patterns to tell, without guessing, where middleware applies. */
import { coversMethod, decode, type Pattern } from '../http/path-patterns';

export interface Segment {
  /** `other` is anything else, which may match any number of segments: a wildcard, a RegExp, a hidden path. */
  readonly kind: 'literal' | 'parameter' | 'other';
  readonly text: string;
  readonly caseSensitive: boolean;
  /** Two `other` segments with the same id match the same requests. */
  readonly id?: string;
  /** What the first word that an `other` segment matches looks like, as far as that is known. */
  readonly shape?: RegExp;
  /** Whether a second slash may come before it. */
  readonly loose?: boolean;
}

export const HIDDEN = '<hidden>';

export const opaque = (text: string, id?: string): Segment => ({
  kind: 'other',
  text,
  caseSensitive: true,
  id,
});

/**
 * Stands after a mount path of Express 4, which swallows a second slash there, also if it is empty.
 * A longer pattern does not, so a request can reach the routes and miss a guard.
 */
export const SLACK = opaque('');

export const withoutSlack = (path: readonly Segment[]): Segment[] =>
  path.flatMap((each, index) =>
    each === SLACK ? [] : path[index - 1] === SLACK ? { ...each, loose: true } : each,
  );

/** `report.:format` is known whole, and `report*` by its beginning. */
function shapeOf(text: string): RegExp | undefined {
  const source = (plain: string): string => plain.replaceAll('.', '\\.').replace(/:\w+/g, '.+');
  if (/^(?:[\w.~-]|:\w)+$/.test(text)) return new RegExp(`^${source(text)}$`, 'i');
  // The last character may be under a quantifier, or be the dot of an optional `.:format`.
  const lead = /^[\w.~-]+(?=[\w.~-])/.exec(text)?.[0];
  return lead === undefined ? undefined : new RegExp(`^${source(lead)}`, 'i');
}

/** Whether `word` is certainly not where the `other` segment begins. */
const rulesOut = ({ shape }: Segment, word: string): boolean =>
  shape !== undefined && /^[\w.~-]*$/.test(word) && !shape.test(word);

/** Optional groups of whole segments, as in `/users{/:id}`, which leave the segment before them whole. */
const OPTIONAL_SEGMENTS = /(?<=[^/])(?<!\{[^}]*)((?:\{\/[^{}]*\})+)(?=\/|$)/;

/** `isMount` is for the path of a `use`, which matches as a prefix. */
export function parsePath(path: unknown, caseSensitive: boolean, isMount: boolean): Segment[] {
  const whole = String(path);
  const id = isMount ? `${caseSensitive} ${whole}` : undefined;
  // These reach across segments in Express 4's syntax.
  if (typeof path !== 'string' || /^[^/]|\||\/[?+]|\/\/|\/:[^/]*\?[^/]/.test(path)) {
    return [opaque(typeof path === 'string' ? whole.replace(/^\//, '') : `<${whole}>`, id)];
  }
  const texts = path
    .split(OPTIONAL_SEGMENTS)
    .flatMap((piece, index) => (index % 2 === 1 ? piece : piece.split('/').filter(Boolean)));
  return texts.map((text, index): Segment => {
    if (/^[\w.~%@,;=&'-]+$/.test(text)) return { kind: 'literal', text, caseSensitive };
    if (/^:\w+$/.test(text)) return { kind: 'parameter', text, caseSensitive };
    return { ...opaque(text, id && `${id} ${index}`), shape: shapeOf(text) };
  });
}

export const showPath = (path: readonly Segment[]): string =>
  path
    .map(({ text }, index) => (index > 0 && text.startsWith('{/') ? text : `/${text}`))
    .join('') || '/';

export type Reach = 'always' | 'sometimes' | 'never';

/** For which of the requests that match `path` does a `use` at `prefix` run? */
export function reach(prefix: readonly Segment[], path: readonly Segment[]): Reach {
  let certain = true;
  for (const [index, mine] of prefix.entries()) {
    const theirs = path[index];
    if (theirs === undefined) return mine.kind === 'other' ? 'sometimes' : 'never';
    if (theirs.loose) certain = false;
    if (mine.kind === 'literal' && rulesOut(theirs, mine.text)) return 'never';
    if (mine.kind === 'other' || theirs.kind === 'other') {
      if (mine.id === undefined || mine.id !== theirs.id) return 'sometimes';
    } else if (mine.kind === 'literal') {
      if (theirs.kind === 'parameter') certain = false;
      else if (mine.text.toLowerCase() !== theirs.text.toLowerCase()) return 'never';
      else if (mine.caseSensitive && (!theirs.caseSensitive || mine.text !== theirs.text))
        certain = false;
    }
  }
  return certain ? 'always' : 'sometimes';
}

/** Which of the requests for a route does one of our own patterns match? */
export function cover(pattern: Pattern, method: string, path: readonly Segment[]): Reach {
  let certain = coversMethod(pattern, method);
  // A GET route answers HEAD too.
  const overlaps = method === 'ALL' || (method === 'GET' && pattern.method === 'HEAD');
  if (!certain && !overlaps) return 'never';
  for (const [index, mine] of pattern.segments.entries()) {
    const theirs = path[index];
    if (theirs === undefined) return 'never';
    if (theirs.kind === 'other')
      return mine !== undefined && rulesOut(theirs, mine) ? 'never' : 'sometimes';
    if (mine === undefined) continue;
    if (theirs.kind === 'parameter') certain = false;
    else if (mine.toLowerCase() !== decode(theirs.text).toLowerCase()) return 'never';
    else if (theirs.text.includes('%')) certain = false;
  }
  const beyond = path[pattern.segments.length];
  if (beyond !== undefined && !pattern.isPrefix)
    return beyond.kind === 'other' && !rulesOut(beyond, '') ? 'sometimes' : 'never';
  return certain ? 'always' : 'sometimes';
}
