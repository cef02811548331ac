/** Generic factories of chains, built with `declaration`. */
import { Chain, provide, when, type Wrapper } from 'chainware';
import { validate, apiKey, replies } from 'chainware/wrappers';
import express from 'express';
import { z } from 'zod';
export const check = new Chain(validate({ body: z.object({ title: z.string() }) }));
export const routes = check.on(express());
export const maybe = when('/a', apiKey({ verify: () => 1 }));
export const withBody = <S extends z.ZodType>(body: S) => new Chain(validate({ body }));
export const withAll = <Adds, S extends z.ZodType>(chain: Chain<Adds>, body: S) =>
  chain.append(
    validate({ body }),
    provide('a', () => 1),
  );
export const adding = <Adds extends object>(wrapper: Wrapper<Adds>) =>
  new Chain(wrapper).extend(check);
export const giving = <V,>(value: V) => provide('value', () => value);
export const sometimes = <Adds,>(wrapper: Wrapper<Adds>) => when('/a', wrapper);
export const shaped = new Chain(replies({ 200: z.object({ at: z.date() }) }));
export const shapedRoutes = shaped
  .on(express())
  .get('/', (_req, res) => res.json({ at: new Date() }));
export const withReply = <S extends z.ZodType>(schema: S) => new Chain(replies({ 200: schema }));
