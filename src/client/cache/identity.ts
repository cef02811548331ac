/** Who a request is from, and which of a URL's variants it asks for. */
import { digest } from '../../shared/cache-store';
import { isSecret } from '../../shared/redact';
import { context } from '../call/context';
import { Outgoing } from '../call/outgoing';

const isCredential = (name: string): boolean =>
  name === 'cookie' ||
  (isSecret(name) && name !== 'idempotency-key') ||
  Boolean(context().credentials?.some(({ header }) => header === name));

/** Text that is equal for equal credentials. */
export const identityOf = (request: { headers: Headers }): string =>
  JSON.stringify([...request.headers].filter(([name]) => isCredential(name)));

export const NOBODY = '[]';

/** The request's value for each header that a reply varies on; `null` where it has none. */
export type Variant = readonly (readonly [name: string, value: string | null])[];

/** It is stored, so it has digests in place of credentials. */
export const variantOf = (names: readonly string[], { headers }: Outgoing): Variant =>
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

/**
 * Whether a reply depends on a credential that its request did not have. A transport or a dispatcher may
 * have added one where we cannot see, and then the reply is one user's.
 */
export const variesOnUnseen = (variant: Variant): boolean =>
  variant.some(([name, value]) => value === null && isCredential(name));

export const isFor = (variant: Variant, request: Outgoing): boolean =>
  JSON.stringify(variant) ===
  JSON.stringify(
    variantOf(
      variant.map(([name]) => name),
      request,
    ),
  );
