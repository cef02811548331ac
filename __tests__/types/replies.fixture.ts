import { Chain } from 'chainware';
import { bearerAuth, logger, replies, timeout, validate } from 'chainware/wrappers';
import express, { type Request, type Response } from 'express';
import Joi from 'joi';
import { model, Schema } from 'mongoose';
import { z } from 'zod';
import { is } from './is';

const User = z.object({ id: z.string(), at: z.date(), tags: z.array(z.string()).default([]) });
const Problem = z.object({ error: z.string() });
const app = express();
const routes = new Chain().on(app);
const row = { id: '1', at: new Date(), passwordHash: '' };

routes.get('/', replies({ 200: User, 404: 'Gone.' }), (_req, res) => {
  res.json(row);
  res.status(200).send({ id: { toJSON: () => '1' }, at: new Date(), tags: ['a'] as const });
  res.json({ toJSON: () => row });
  res.sendStatus(404);
  // @ts-expect-error -- it is no User
  res.json({ nope: 1 });
  // @ts-expect-error -- id is text
  res.json({ ...row, id: 1 });
});

// A Date stands for its text, and a model for its JSON.
const Book = model('Book', new Schema({ at: { type: Date, required: true } }));
const Shown = z.object({ _id: z.string(), at: z.iso.datetime() });
routes.get('/', replies({ 200: z.array(Shown) }), async (_req, res) => res.json(await Book.find()));

// A stack's schemas and a route's add up, in any of their forms.
new Chain(replies({ 404: { schema: Problem } }))
  .on(app)
  .get(
    '/:id',
    validate({ params: z.object({ id: z.int() }) }),
    replies({ 200: { content: { 'application/json': User } } }),
    (req, res) => {
      is<number>()(req.params.id, true);
      res.json(row);
      res.status(404).json({ error: 'Gone.' });
      // @ts-expect-error -- it is neither
      res.json({ nope: 1 });
    },
  );

routes.get('/', replies({ 200: 'Anything.' }), (_req, res) => res.json({ any: 1 }));
routes.get('/', replies({ 200: Joi.object() }), (_req, res) => res.json({ any: 1 }));
routes.get('/', replies({ 200: User }), (_req: Request, res: Response) => res.json(row));
routes.get('/', (_req, res) => is<Response>()(res, true));

// A stock wrapper is middleware, and such a route has Express's own types.
app.use(logger(), timeout(5_000));
app.get(
  '/:id',
  bearerAuth({ verify: () => true, scheme: 'Token' }),
  validate({ body: User }, { status: 422 }),
  replies({ 200: User }),
  (req, res) => {
    res.json(req.params.id);
  },
);

// A helper that takes a validated request.
const agentOf = (req: Request<unknown, unknown, unknown, unknown>) => req.get('User-Agent');
routes.get(
  '/:id',
  validate({ params: z.object({ id: z.int() }), query: z.object({ page: z.int() }) }),
  (req) => agentOf(req),
);
