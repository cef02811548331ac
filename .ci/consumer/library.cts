/** A package of stacks, built with `declaration`. It imports from this one entry. */
import {
  validate,
  apiKey,
  anyOf,
  bearerAuth,
  authorize,
  cache,
  resource,
  classic,
  timeout,
  requestAuth,
  replies,
} from 'chainware/wrappers';
import { z } from 'zod';
export const check = validate({ body: z.object({ title: z.string() }) });
export const key = apiKey({ verify: () => ({ id: 1 }) });
export const either = anyOf(
  key,
  bearerAuth({ verify: () => 5, optional: true }),
  requestAuth({ verify: () => 'a' }),
);
export const base = classic().append(timeout(1), key, check);
export const more = [
  cache({ ttlMs: 1 }),
  resource('tx', { acquire: () => 1, release() {} }),
  authorize((user: { id: number }) => user.id),
] as const;
export const withBody = <S extends z.ZodType>(body: S) => validate({ body });
export const bodyChain = <S extends z.ZodType>(body: S) => base.append(validate({ body }));
export const keyed = <U,>(verify: (key: string) => U) => classic().append(apiKey({ verify }));
export const shaped = replies({ 200: z.object({ title: z.string() }), 404: 'Gone.' });
