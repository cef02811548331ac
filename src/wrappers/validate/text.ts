/** Reads text as what a schema asks for, in the spelling of OpenAPI's default styles. */
import { isRecord } from './is-record';
import type { Shape } from './shape';

const INTEGER = /^-?(?:0|[1-9]\d*)$/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const DATE =
  /^(\d{4}-\d\d-\d\d)(?:T(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/i;

/** Parsing a longer one would take more than linear time. */
const MAX_BIGINT_DIGITS = 1000;

function toNumber(text: string): number | undefined {
  const number = Number(text);
  const isExact = INTEGER.test(text) ? Number.isSafeInteger(number) : Number.isFinite(number);
  return NUMBER.test(text) && isExact ? number : undefined;
}

export function toDate(text: string): Date | undefined {
  const day = DATE.exec(text)?.[1];
  // JavaScript takes 30 February for a day in March.
  if (day === undefined || new Date(day).getUTCDate() !== Number(day.slice(-2))) return undefined;
  const date = new Date(text.toUpperCase());
  return Number.isNaN(date.getTime()) ? undefined : date;
}

function toScalar(text: string, types: Shape['types']): unknown {
  if (types.has('boolean') && (text === 'true' || text === 'false')) return text === 'true';
  const number = types.has('number') || types.has('integer') ? toNumber(text) : undefined;
  if (number !== undefined) return number;
  if (types.has('bigint') && INTEGER.test(text) && text.length <= MAX_BIGINT_DIGITS)
    return BigInt(text);
  return types.has('date') ? toDate(text) : undefined;
}

export interface Spelling {
  /** The items of a list that is one text. A query or a form repeats the name instead, so its text is one item. */
  split(text: string): string[];
  /** Whether a browser's form may have written it, which sends `on` for a ticked checkbox, and blank fields. */
  readonly isForm?: boolean;
}

const takesSomeText = ({ takesAll, types, items }: Shape): boolean =>
  takesAll ||
  types.has('string') ||
  (items !== undefined && (items.takesAll || items.types.has('string')));

/** qs gives a long list as an object whose keys are its indexes, and so does `joinLists`. */
const isIndexed = (fields: object, { types }: Shape): boolean =>
  types.has('array') &&
  !types.has('object') &&
  Object.keys(fields).length > 0 &&
  Object.keys(fields).every((key) => /^\d+$/.test(key));

/** A copy of `value` with its texts converted. What cannot be converted stays, for the schema to refuse. */
export function fromText(value: unknown, shape: Shape | undefined, spelling: Spelling): unknown {
  if (shape === undefined || shape.takesAll) return value;
  const toList = (items: unknown[]): unknown[] => {
    const inList = { ...spelling, split: () => [] };
    return items.map((item, at) => fromText(item, shape.firstItems[at] ?? shape.items, inList));
  };
  if (Array.isArray(value)) return toList(value);
  if (isRecord(value)) {
    if (spelling.isForm && isIndexed(value, shape)) return toList(Object.values(value));
    const fields = Object.entries(value).flatMap(([name, field]): [string, unknown][] => {
      const inner = shape.fields.get(name) ?? shape.otherFields;
      const isAbsent = spelling.isForm && field === '' && inner && !takesSomeText(inner);
      return isAbsent ? [] : [[name, fromText(field, inner, spelling)]];
    });
    return Object.fromEntries(fields);
  }
  if (typeof value !== 'string' || shape.takesText(value)) return value;
  if (spelling.isForm && value === 'on' && shape.types.has('boolean')) return true;
  const scalar = toScalar(value, shape.types);
  if (scalar !== undefined) return scalar;
  const items = shape.types.has('array') ? spelling.split(value) : [];
  return items.length > 0 ? toList(items) : value;
}
