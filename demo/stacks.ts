import { Chain, fromExpress } from 'chainware';
import {
  apiKey,
  authorize,
  logger,
  recover,
  requestId,
  safeEqual,
  timeout,
  type LogEntry,
} from 'chainware/wrappers';
import cors from 'cors';
import { rateLimit } from 'express-rate-limit';
import helmet from 'helmet';
import type { Shared } from './redis';
import { traced, tracing } from './trace';

const accounts = [
  { key: 'reader-key', user: { name: 'reader', role: 'reader' } },
  { key: 'admin-key', user: { name: 'admin', role: 'admin' } },
];

const findUser = (key: string) => accounts.find((account) => safeEqual(key, account.key))?.user;

/** The three stacks, defined once. `traced` is there for the tour; an app would leave it out. */
export function createStacks(shared: Shared, log: (entry: LogEntry) => void) {
  const limiter = rateLimit({ limit: 100, store: shared.rateLimit, passOnStoreError: true });
  const noAuth = new Chain(
    tracing,
    traced(requestId()),
    traced(logger({ log })),
    traced(recover()),
    traced(timeout(5_000)),
    traced(fromExpress(helmet()), 'helmet'),
    traced(fromExpress(cors()), 'cors'),
    traced(fromExpress(limiter), 'rateLimit'),
  );
  const auth = noAuth.append(traced(apiKey({ verify: findUser })));
  const admin = auth.append(traced(authorize((user: { role: string }) => user.role === 'admin')));
  return { noAuth, auth, admin };
}
