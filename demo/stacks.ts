import { annotate, fromExpress } from 'chainware';
import { apiKey, authorize, classic, safeEqual, timeout, type LogEntry } from 'chainware/wrappers';
import cors from 'cors';
import { rateLimit } from 'express-rate-limit';
import helmet from 'helmet';
import type { Shared } from './redis';

const accounts = [
  { key: 'reader-key', user: { name: 'reader', role: 'reader' } },
  { key: 'admin-key', user: { name: 'admin', role: 'admin' } },
];

const findUser = (key: string) => accounts.find((account) => safeEqual(key, account.key))?.user;

/** The three stacks, defined once. */
export function createStacks(shared: Shared, log: (entry: LogEntry) => void) {
  const limiter = rateLimit({ limit: 100, store: shared.rateLimit, passOnStoreError: true });
  const noAuth = classic({ log }).append(
    timeout(5_000),
    fromExpress([helmet(), cors(), annotate(limiter, { name: 'rateLimit' })]),
  );
  const auth = noAuth.append(apiKey({ verify: findUser }));
  const admin = auth.append(authorize((user) => user.role === 'admin'));
  return { noAuth, auth, admin };
}
