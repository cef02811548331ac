import { checkArgument, rule } from './options';
import { aHeaderValue, aToken } from './rules';

export type HeaderValues = Readonly<Record<string, string | number | readonly string[]>>;

const aRecord = rule(
  'an object of header names and values',
  (value) => Object.prototype.toString.call(value) === '[object Object]',
);

/** Checks headers that were given at start-up, and returns a copy. */
export function checkHeaders(
  owner: string,
  headers: HeaderValues,
): [name: string, values: string[]][] {
  checkArgument(owner, 'the argument', headers, aRecord);
  return Object.entries(headers).map(([name, value]) => {
    checkArgument(owner, `the header name ${JSON.stringify(name)}`, name, aToken);
    const values = [value].flat().map((each) => (Number.isFinite(each) ? String(each) : each));
    for (const each of values) checkArgument(owner, `the value of ${name}`, each, aHeaderValue);
    return [name, values as string[]];
  });
}
