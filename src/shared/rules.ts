/** Option rules that the server's wrappers and the client's interceptors share. */
import { rule, type Rule } from './options';

/** Past this, Node's timers fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export const aBoolean = rule('true or false', (value) => typeof value === 'boolean');
export const aString = rule('a string', (value) => typeof value === 'string');

export const aWholeNumber = (least: number): Rule =>
  rule(
    `a whole number, ${least} or more`,
    (value) => Number.isSafeInteger(value) && Number(value) >= least,
  );

export const aDuration = rule(
  `a number of milliseconds above 0 and up to ${MAX_TIMER_MS}`,
  (value) => typeof value === 'number' && value > 0 && value <= MAX_TIMER_MS,
);

/** What HTTP allows as a header name or a method. */
export const aToken = rule(
  'an HTTP token, with no spaces or separators',
  (value) => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value),
);

export const aHeaderValue = rule(
  'Latin-1 text with no control characters',
  (value) => typeof value === 'string' && /^[\t\x20-\x7e\x80-\xff]*$/.test(value),
);

export const withMethods = (expected: string, ...methods: string[]): Rule =>
  rule(expected, (value) =>
    methods.every((name) => typeof (Object(value) as Record<string, unknown>)[name] === 'function'),
  );
