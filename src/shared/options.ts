import { describe, mistake } from './errors';

/** What an argument or option must be, in code and in words. */
export interface Rule {
  readonly expected: string;
  readonly test: (value: unknown) => boolean;
}

export const rule = (expected: string, test: Rule['test']): Rule => ({ expected, test });

export const optional = ({ expected, test }: Rule): Rule =>
  rule(expected, (value) => value === undefined || test(value));

export const either = (a: Rule, b: Rule): Rule =>
  rule(`${a.expected} or ${b.expected}`, (value) => a.test(value) || b.test(value));

export const listOf = ({ expected, test }: Rule): Rule =>
  rule(`an array, each item ${expected}`, (value) => Array.isArray(value) && value.every(test));

export const aFunction = rule('a function', (value) => typeof value === 'function');
export const aName = rule('a non-empty string', (value) => typeof value === 'string' && !!value);

export function checkArgument(owner: string, name: string, value: unknown, must: Rule): void {
  if (!must.test(value)) {
    mistake(`${owner}(): ${name} must be ${must.expected}, but got ${describe(value)}.`);
  }
}

/** Checks an options object against its rules. An unknown name is a mistake too. */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options,
  rules: Record<keyof Options, Rule>,
): void {
  const known = Object.keys(rules).join(', ');
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    mistake(`${owner}() takes an options object ({ ${known} }), but got ${describe(options)}.`);
  }
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(rules, name)) {
      mistake(`${owner}() has no option "${name}". Its options are: ${known}.`);
    }
  }
  for (const [name, must] of Object.entries<Rule>(rules)) {
    checkArgument(owner, name, options[name as keyof Options], must);
  }
}

/** Refuses a function or a chain that would be dropped. `list.map(owner)` passes an index, which is no mistake. */
export function checkNoMore(owner: string, more: readonly unknown[], cure: string): void {
  const isLayer = (value: unknown): boolean =>
    typeof value === 'function' || (typeof value === 'object' && value !== null);
  if (typeof more[0] !== 'number' && more.some(isLayer)) {
    mistake(`${owner}() was given one argument too many, which would never run. ${cure}`);
  }
}
