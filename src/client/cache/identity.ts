/** Who a request is from, and which of a URL's variants it asks for. */
import { isSecret } from '../../shared/redact';
import { digest } from '../../shared/shelf';
import { scope } from '../scope';

const isCredential = (name: string): boolean =>
  name === 'cookie' ||
  (isSecret(name) && name !== 'idempotency-key') ||
  Boolean(scope().credentials?.some(({ header }) => header === name));

/** Text that is equal for equal credentials. */
export const identityOf = (request: Request): string =>
  JSON.stringify([...request.headers].filter(([name]) => isCredential(name)));

export const NOBODY = '[]';

/** The request's value for each header that a reply varies on; `null` where it has none. */
export type Variant = readonly (readonly [name: string, value: string | null])[];

/** It is stored, so it has digests in place of credentials. */
export const variantOf = (names: readonly string[], { headers }: Request): Variant =>
  names.map((name) => {
    const value = headers.get(name);
    if (value === null || isCredential(name)) return [name, value === null ? null : digest(value)];
    return [name, normalize(name, value)];
  });

/** Takes out the differences that mean nothing in a list: spaces and, in some, letter case. */
export function normalize(name: string, value: string): string {
  if (!/^accept(?:-|$)/.test(name) || value.includes('"')) return value;
  const tight = value.replace(/\s*([,;])\s*/g, '$1');
  return name === 'accept' ? tight : tight.toLowerCase();
}

export const isFor = (variant: Variant, request: Request): boolean =>
  JSON.stringify(variant) ===
  JSON.stringify(
    variantOf(
      variant.map(([name]) => name),
      request,
    ),
  );
