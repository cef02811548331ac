/** The path patterns of `when`, `unless` and `assertGuarded`: `'/admin/*'`, `'GET /users/:id'`. */
import { METHODS } from 'node:http';
import { describe, mistake } from '../shared/errors';

export type Patterns = string | readonly string[];

export interface Pattern {
  readonly text: string;
  /** Absent for every method. */
  readonly method: string | undefined;
  /** Decoded text, or `undefined` for a parameter. */
  readonly segments: readonly (string | undefined)[];
  /** Whether it ends in `/*`, and so covers its path and all below. */
  readonly isPrefix: boolean;
}

/** Decodes what can be decoded. */
export const decode = (text: string): string =>
  text.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );

const isParameter = (segment: string): boolean => /^:[a-z_$][\w$]*$/i.test(segment);

function faultOf(segment: string): string | undefined {
  if (isParameter(segment)) return undefined;
  if (segment.includes('*')) return 'may have * only as its whole last segment';
  if (/^\.{0,2}$/.test(decode(segment))) return 'has an empty or a dot segment';
  if (/^:|[\s{}()[\]?+!#\\|^]/.test(segment)) return `cannot have the segment "${segment}"`;
  return undefined;
}

/** The pattern, or what is wrong with it. */
export function readPattern(text: string): Pattern | string {
  const [, word, path] = /^(?:([\w-]+) +)?(\/.*)$/.exec(text) ?? [];
  if (path === undefined) return 'must start with a slash, or with a method and a space';
  const method = word?.toUpperCase();
  if (method !== undefined && !METHODS.includes(method)) return 'has an unknown method';
  const isPrefix = path.endsWith('/*');
  const segments = path
    .replace(/\/\*?$/, '')
    .split('/')
    .slice(1);
  return (
    segments.map(faultOf).find(Boolean) ?? {
      text,
      method,
      segments: segments.map((segment) => (isParameter(segment) ? undefined : decode(segment))),
      isPrefix,
    }
  );
}

export function parsePattern(owner: string, text: unknown): Pattern {
  const pattern = typeof text === 'string' ? readPattern(text) : 'must be a string';
  if (typeof pattern !== 'string') return pattern;
  const shown = typeof text === 'string' ? JSON.stringify(text) : `that is ${describe(text)}`;
  return mistake(
    `${owner}(): the pattern ${shown} ${pattern}. ` +
      "Patterns look like '/admin/*', 'GET /health' and '/users/:id'.",
  );
}

/** GET covers HEAD, as it does in Express. */
export const coversMethod = ({ method }: Pattern, given: string | undefined): boolean =>
  method === undefined || method === given || (method === 'GET' && given === 'HEAD');
