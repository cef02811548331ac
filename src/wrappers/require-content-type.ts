import typeIs from 'type-is';
import { stock } from '../engine';
import { hasBody } from '../http/has-body';
import { sendProblem } from '../response/problem';
import { checkArgument, rule } from '../shared/options';
import type { Wrapper } from '../types/handlers';

const aMediaType = rule(
  "a media type with no parameters, such as 'application/json', 'json' or 'image/*'",
  (value) =>
    typeof value === 'string' &&
    /^[\w.+*-]+\/[\w.+*-]+$/.test(typeIs.normalize(value.toLowerCase()) || ''),
);

function matches(header: string | undefined, types: string[]): boolean {
  try {
    return Boolean(typeIs.is(header?.split(';', 1)[0]?.trim() ?? '', types));
  } catch {
    return false;
  }
}

/**
 * Answers 415 to a request that has a body of any other media type. Parameters are ignored.
 *
 * @example
 * requireContentType('application/json', 'application/*+json');
 */
export function requireContentType(...types: string[]): Wrapper {
  for (const type of types.length > 0 ? types : [undefined]) {
    checkArgument('requireContentType', 'each of one or more types', type, aMediaType);
  }
  const accepted = types.map((type) => typeIs.normalize(type.toLowerCase()) as string);
  const detail = `The body must be ${accepted.join(' or ')}.`;
  const wrapper: Wrapper = (next) => (req, res) =>
    !hasBody(req) || matches(req.headers['content-type'], accepted)
      ? next(req, res)
      : sendProblem(res, 415, detail);
  return stock(wrapper, {
    name: 'requireContentType',
    facts: { refuses: [415], contentTypes: accepted },
  });
}
