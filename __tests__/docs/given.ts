/** The names in the docs' samples that are plainly the reader's own. */
import { withFields, type Handler, type Wrapper } from 'chainware';
import express from 'express';

export type User = { name: string; role: string };

export function given() {
  const logged: unknown[] = [];
  const findUser = (key: string): User | undefined =>
    key === 'admin' || key === 'reader' ? { name: key, role: key } : undefined;
  const requireUser: Wrapper<{ user: User }> = (next) => (req, res) => {
    const user = findUser(req.get('x-api-key') ?? '');
    return user ? next(withFields(req, { user }), res) : res.sendStatus(401);
  };
  const checkSession: express.RequestHandler = (req, res, next) =>
    requireUser(() => next())(req, res);
  const listBooks: Handler = (_req, res) => res.json(['Emma']);
  const addBook: express.RequestHandler = (req, res) => res.status(201).json(req.body);
  return {
    ...{ logged, findUser, requireUser, checkSession, listBooks, addBook },
    log: (entry: unknown) => void logged.push(entry),
    checkPassword: async (body: Record<string, string>) =>
      body.password === 'sesame' && findUser(body.name),
    findBook: async (id: string) => (id === '1' ? { title: 'Emma', owner: 'reader' } : undefined),
    adminRouter: express.Router().get('/stats', (_req, res) => res.json({ books: 1 })),
    account: {
      token: 'stale',
      renew() {
        this.token = 'fresh';
      },
    },
    ...{ secret: 'sesame', key: '', cert: '', origin: '', sentryOptions: { dsn: '' } },
    ...{ publicDir: `${__dirname}/..`, cataloguePath: __filename },
  };
}

export type Given = ReturnType<typeof given>;
