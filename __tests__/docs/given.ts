/** What the samples in the docs take for granted. */
import * as core from 'chainware';
import express from 'express';
import helmet from 'helmet';

export type User = { name: string; role: string };

export function given() {
  const logged: unknown[] = [];
  const log = (entry: unknown) => void logged.push(entry);
  const findUser = (key?: string): User | undefined =>
    key === 'admin' || key === 'reader' ? { name: key, role: key } : undefined;
  const timed: core.Wrapper = (next) => async (req, res) => {
    await next(req, res);
    log(res.statusCode);
  };
  const requireUser: core.Wrapper<{ user: User }> = (next) => (req, res) => {
    const user = findUser(req.get('x-api-key'));
    return user ? next(core.withFields(req, { user }), res) : res.sendStatus(401);
  };
  const checkSession: express.RequestHandler = (req, res, next) =>
    requireUser(() => next())(req, res);
  const listBooks: core.Handler = (_req, res) => res.json(['Emma']);
  const showProfile: core.Handler<{ user: User }> = (req, res) => res.json(req.user);
  return {
    ...core,
    ...{ express, helmet, app: express(), production: true, log, logged },
    ...{ timed, requireUser, checkSession, listBooks, showProfile, findUser },
    base: new core.Chain(timed),
    auth: new core.Chain(timed, requireUser),
    listener: (_req: unknown, res: express.Response) => res.end('ok'),
    ...{ secret: 'sesame', key: '', cert: '', publicDir: `${__dirname}/..` },
    origin: '',
    sentryOptions: { dsn: '' },
    session: {
      token: 'stale',
      renew() {
        this.token = 'fresh';
      },
    },
    buildReport: async ({ signal }: { signal: AbortSignal }) => ({ aborted: signal.aborted }),
    db: {
      begin: async () => ({
        insert: async (title: string) => ({ title }),
        commit: async () => log('commit'),
        rollback: async () => log('rollback'),
      }),
    },
    findBook: async (id: unknown) => (id === '1' ? { title: 'Emma' } : undefined),
    adminRouter: express.Router().get('/stats', (_req, res) => res.json({ books: 1 })),
  };
}

export type Given = ReturnType<typeof given>;
