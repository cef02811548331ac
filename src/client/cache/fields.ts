/** Reads the header fields that caching depends on, as RFC 9110 and 9111 define them. */

/** Names in lower case. */
export type Fields = Readonly<Record<string, string | undefined>>;

export const fieldsOf = (headers: Headers): Record<string, string> =>
  Object.assign(Object.create(null) as object, Object.fromEntries(headers));

/** The members of a list, where a comma inside quotes ends none. */
export const listOf = (value = ''): string[] =>
  (value.match(/(?:"(?:\\.|[^"\\])*"|[^,])+/g) ?? []).map((each) => each.trim()).filter(Boolean);

export class Directives {
  private readonly arguments = new Map<string, string>();

  /** Of a repeated directive, the first counts. */
  constructor(cacheControl: string | undefined) {
    for (const member of listOf(cacheControl).reverse()) {
      const [, name = '', argument = ''] = /^([^\s=;]*)=?(.*)$/.exec(member) ?? [];
      this.arguments.set(name.toLowerCase(), argument.replace(/^"(.*)"$/, '$1'));
    }
  }

  has(...names: string[]): boolean {
    return names.some((name) => this.arguments.has(name));
  }

  /** `undefined` if it is absent, `bare` if it has no argument, and 0 if that cannot be read. */
  seconds(name: string, bare = 0): number | undefined {
    const argument = this.arguments.get(name);
    if (argument === undefined) return undefined;
    return argument === '' ? bare : (secondsOf(argument) ?? 0);
  }
}

/** RFC 9111 has any larger number read as this one. */
const MAX_SECONDS = 2 ** 31;

export const secondsOf = (text = ''): number | undefined =>
  /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) : undefined;

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const TIME = '(?<time>\\d\\d:\\d\\d:\\d\\d)';
const DATE_FORMS = [
  `[a-z]{3}, (?<day>\\d\\d) (?<month>[a-z]{3}) (?<year>\\d{4}) ${TIME} GMT`,
  `[a-z]{6,9}, (?<day>\\d\\d)-(?<month>[a-z]{3})-(?<year>\\d\\d) ${TIME} GMT`,
  `[a-z]{3} (?<month>[a-z]{3}) (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})`,
].map((form) => new RegExp(`^${form}$`, 'i'));

/** Milliseconds since the epoch, for the three forms of an HTTP date and nothing else. */
export function timeOf(text = ''): number | undefined {
  const parts = DATE_FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  const month = MONTHS.indexOf(parts?.month?.toLowerCase() ?? '');
  if (parts === undefined || month < 0) return undefined;
  const [hour = 0, minute = 0, second = 0] = String(parts.time).split(':').map(Number);
  let year = Number(parts.year);
  // Two digits mean the latest such year that is at most 50 years away.
  const latest = new Date().getUTCFullYear() + 50;
  if (parts.year?.length === 2) year = latest - ((latest - year) % 100);
  const day = Date.UTC(year, month, Number(parts.day));
  if (new Date(day).getUTCMonth() !== month || hour > 23 || minute > 59 || second > 60)
    return undefined;
  return day + ((hour * 60 + minute) * 60 + second) * 1000;
}

/** The weak comparison of entity tags. */
export const isSameTag = (a: string, b: string): boolean =>
  a.replace(/^W\//, '') === b.replace(/^W\//, '');
