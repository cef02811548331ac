import { Chain } from 'chainware';
import { operation } from 'chainware/openapi';
import { replies, validate } from 'chainware/wrappers';
import express from 'express';
import createError from 'http-errors';
import { promisify } from 'node:util';
import { z } from 'zod';
import { accounts, tokenFor, userByPassword } from './accounts';
import { admin, noAuth } from './stacks';

const Login = z.object({ name: z.string(), password: z.string() });
const Token = z.object({ token: z.string() });
const User = z.object({ name: z.string(), role: z.string() });

export const account = express.Router();

noAuth.on(account).post(
  '/login',
  operation({
    summary: 'Get a token and a session cookie',
    responses: { 200: Token, 401: 'The name or the password is wrong.' },
  }),
  express.json(),
  validate({ body: Login }),
  async (req, res) => {
    const user = userByPassword(req.body.name, req.body.password);
    if (!user) throw createError(401, 'The name or the password is wrong.');
    await promisify(req.session.regenerate).call(req.session);
    req.session.name = user.name;
    res.json({ token: tokenFor(user.name) });
  },
);

// Each account also has a password and a key. `replies` sends only what the schema names.
admin
  .on(account)
  .get(
    '/admin/users',
    operation({ summary: 'List the users' }),
    replies({ 200: z.array(z.object({ user: User })) }),
    (_req, res) => res.json(accounts),
  );

/** The app mounts this Router under `auth`. */
export const profile = express.Router();

new Chain()
  .assume<{ user: z.infer<typeof User> }>()
  .on(profile)
  .get('/me', operation({ summary: 'Who am I?', responses: { 200: User } }), (req, res) =>
    res.json(req.user),
  );
