const sourceOf = (fn: object): string => Function.prototype.toString.call(fn);

const PARAMETER = /^(?:function\s*[\w$]*\s*)?(?:\(\s*([a-z]\w*)\s*\)|([a-z]\w*)\s*=>)/i;

/** Anything by which code could see a failure, or reach `next` without naming it. */
const UNSAFE = /\b(?:catch|then|arguments|eval|with|using|yield)\b|\\u/;

/**
 * Whether a wrapper's source proves that its handler awaits every call to `next` and lets every
 * failure through, as `(next) => async (req, res) => { ...; await next(req, res); ... }` does.
 * Such a wrapper needs no Receipt. This only saves time: in any doubt the answer is no.
 */
export function alwaysAwaits(wrapper: object, handler: object): boolean {
  const source = sourceOf(wrapper);
  const [head, inBrackets, bare] = PARAMETER.exec(source) ?? [];
  if (head === undefined || UNSAFE.test(source)) return false;
  const own = sourceOf(handler);
  const [before = '', after, ...more] = source.slice(head.length).split(own);
  if (after === undefined || more.length > 0) return false;
  // The handler is returned as it is written, so only we can call it, and every `await` is its own.
  const returned = /^\s*(?:=>\s*)?(?:\{[^{}>]*\breturn )?$/.test(before) && /^[\s;}]*$/.test(after);
  const inside = /^async (?:function ?)?\(([^]*)$/.exec(own)?.[1];
  if (!returned || inside === undefined || /\basync\b/.test(before + inside)) return false;
  const name = inBrackets ?? bare;
  const awaited = new RegExp(`(?<![\\w$.#])await ${name}\\(\\w+, ?\\w+\\)(?=;|\\s*(?:}|$))`, 'g');
  return !new RegExp(`\\b${name}\\b`).test(before + inside.replace(awaited, ''));
}
