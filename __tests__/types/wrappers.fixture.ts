/** Compiled by types.test.ts and never run. Each `@ts-expect-error` line must fail to compile. */
import { Chain, fromExpress, when, type Handler } from 'chainware';
import {
  apiKey,
  authorize,
  basicAuth,
  cache,
  classic,
  logger,
  recover,
  requestId,
  resource,
  roundRobin,
  safeEqual,
  timeout,
} from 'chainware/wrappers';
import express from 'express';
import helmet from 'helmet';
import Keyv from 'keyv';
import pino from 'pino';
import { is } from './is';

type User = { id: string; role: string };
declare const findUser: (key: string) => Promise<User | undefined>;
declare const connect: () => Promise<{ commit(): void }>;

const noAuth = new Chain(requestId(), logger(), recover(), fromExpress(helmet()));
const auth = noAuth.append(apiKey({ verify: findUser }));
const admin = auth.append(authorize((user) => is<User>()(user, true)));
admin.then(express.Router());
admin.thenFunc((req) => is<User>()(req.user, true) && is<string>()(req.id, true));
declare const forUser: Handler<{ user: User }>;
auth.then(roundRobin(forUser, (req, res) => res.json(req.user.id)));
// @ts-expect-error nothing adds user
noAuth.then(roundRobin(forUser));
auth.then(
  roundRobin(
    express.Router(),
    noAuth.thenFunc(() => {}),
  ),
);
auth
  .append(cache({ ttlMs: 1, key: (req) => req.user.id, store: new Keyv() }))
  .thenFunc((req) => req.user);
noAuth.append(cache({ ttlMs: 1, key: (req) => req.path })).thenFunc(() => {});
new Chain(
  apiKey({ verify: findUser }),
  authorize((user: User) => user.role === 'admin'),
).thenFunc(() => {});
classic({ log: pino() })
  .append(
    logger({ log: console }),
    timeout((req) => req.path.length),
  )
  .thenFunc((req) => is<AbortSignal>()(req.abortSignal, true));
new Chain(
  basicAuth({ verify: (name, password) => safeEqual(password, process.env.SECRET) && { name } }),
).thenFunc((req) => is<string>()(req.user.name, true));
auth
  .append(
    resource('tx', {
      acquire: (req) => (req.user.id ? connect() : connect()),
      release: (tx, { ok }) => ok && tx.commit(),
    }),
  )
  .thenFunc((req) => req.tx.commit());

const sometimes = new Chain(when((req) => req.path !== '/', apiKey({ verify: findUser })));
sometimes.append(authorize((user) => user.role === 'admin')).thenFunc(() => {});

const lone = noAuth.append(authorize((user: User) => user.role === 'admin'));
// @ts-expect-error nothing adds user
lone.thenFunc(() => {});
const untyped = noAuth.append(authorize(() => true));
// @ts-expect-error nothing adds user
untyped.thenFunc(() => {});
// @ts-expect-error a factory passed uncalled
new Chain(logger);
