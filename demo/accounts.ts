import { safeEqual } from 'chainware/wrappers';
import jwt from 'jsonwebtoken';
import { randomUUID } from 'node:crypto';

export type User = { name: string; role: string };

/** It signs the tokens and the session cookies. A real app reads it from its settings. */
export const secret = randomUUID();

export const accounts = [
  { password: 'reader-password', key: 'reader-key', user: { name: 'reader', role: 'reader' } },
  { password: 'admin-password', key: 'admin-key', user: { name: 'admin', role: 'admin' } },
];

export const userByName = (name: unknown): User | undefined =>
  accounts.find(({ user }) => user.name === name)?.user;

export const userByPassword = (name: string, given: string): User | undefined =>
  accounts.find(({ user, password }) => user.name === name && safeEqual(given, password))?.user;

export const userByKey = (given: string): User | undefined =>
  accounts.find(({ key }) => safeEqual(given, key))?.user;

export const userByToken = (token: string): User | undefined =>
  userByName(jwt.verify(token, secret, { algorithms: ['HS256'] }).sub);

export const tokenFor = (name: string, expiresIn = 900): string =>
  jwt.sign({ sub: name }, secret, { expiresIn });
