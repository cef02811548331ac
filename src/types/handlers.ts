/// <reference types="node" preserve="true" />
import type { IncomingMessage, ServerResponse } from 'node:http';
// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore Express's types are optional; without them, Node's stand in. */
import type * as express from 'express';

type OrNode<Express, Node> = [unknown] extends [express.Request] ? Node : Express;

/** Express's defaults for the type arguments of `RequestHandler`. */
export interface Defaults {
  params: OrNode<express.Request['params'], unknown>;
  body: OrNode<express.Request['body'], unknown>;
  query: OrNode<express.Request['query'], unknown>;
  locals: Record<string, Defaults['body']>;
}

/**
 * Fields that replace Express's own, which an intersection cannot do: `any & T` is `any`.
 * `~parsed` is for the compiler only.
 */
export type Parsed<Fields> = Fields & { readonly '~parsed': Fields };

type ParsedOr<Has, Key, Raw> = '~parsed' extends keyof Has
  ? Key extends keyof Has['~parsed']
    ? Has['~parsed'][Key]
    : Raw
  : Raw;

/** A request that has the fields of `Has`. */
export type Request<Has = unknown> = OrNode<
  express.Request<Defaults['params'], Defaults['body'], ParsedOr<Has, 'body', Defaults['body']>>,
  IncomingMessage
> &
  Has;
export type Response = OrNode<express.Response, ServerResponse>;

export type ResponseWith<Body = Defaults['body']> = OrNode<express.Response<Body>, ServerResponse>;

/** Express's `next`. */
export type NextFunction = (signal?: unknown) => void;

/** An Express `RequestHandler` with the same type arguments, whose `req` also has `Has`. */
export type ExpressHandler<
  Has = unknown,
  Params = Defaults['params'],
  ResBody = Defaults['body'],
  ReqBody = Defaults['body'],
  Query = Defaults['query'],
  Locals extends Defaults['locals'] = Defaults['locals'],
> = (
  req: OrNode<express.Request<Params, ResBody, ReqBody, Query, Locals>, IncomingMessage> & Has,
  res: OrNode<express.Response<ResBody, Locals>, ServerResponse>,
  next: NextFunction,
) => unknown;

/** The parsed `params`, and those of the path that the schema does not name. */
type WithPath<Params, Own> = string extends keyof Own
  ? Params
  : keyof Own extends keyof Params
    ? Params
    : Flat<Params & Omit<Own, keyof Params>>;

/** One object for an intersection. It reads better, and costs the compiler less. */
export type Flat<T> = { [Key in keyof T]: T[Key] } & {};

/** A request with what `validate` has parsed in place of the raw parts. */
export type ParsedRequest<Has, Params = Defaults['params']> = Replacing<
  OrNode<
    express.Request<
      WithPath<ParsedOr<Has, 'params', Params>, Params>,
      Defaults['body'],
      ParsedOr<Has, 'body', Defaults['body']>,
      ParsedOr<Has, 'query', Defaults['query']>
    >,
    IncomingMessage
  >,
  Has
> &
  Has;

/** Express has no type argument for cookies, and their `any` would swallow the parsed type. */
type Replacing<Raw, Has> =
  ParsedOr<Has, 'cookies', undefined> extends undefined ? Raw : Omit<Raw, 'cookies'>;

/** A `ParsedRequest`, in a form that an editor shows with each field once. */
export type ValidRequest<Parts, Fields, Params> = ParsedRequest<
  Fields & Parsed<Parts>,
  Params
> & {};

export type RouteRequest<Has, Params> = Has extends { readonly '~parsed': infer Parts }
  ? ValidRequest<Flat<Parts>, Flat<Omit<Has, keyof Parts | '~parsed'>>, Params>
  : ParsedRequest<Has, Params>;

export type ParsedHandler<Has, Params = Defaults['params']> = (
  req: RouteRequest<Has, Params>,
  res: Response,
  next: NextFunction,
) => unknown;

/** What `then` takes besides functions. */
export interface Handles {
  handle(req: IncomingMessage, res: ServerResponse, next: NextFunction): unknown;
}

/**
 * Answers a request whose `req` has the fields of `Has`. It may be async. A promise that it returns
 * is waited for, and any other value is ignored, so `return res.status(401).end()` is fine.
 */
export type Handler<Has = unknown> = (req: Request & Has, res: Response) => unknown;

/**
 * Go-style middleware. `Adds` is what it puts on `req`, and `Needs` is what must be there already.
 *
 * @example
 * const timed: Wrapper = (next) => async (req, res) => {
 *   const start = Date.now();
 *   await next(req, res);
 *   console.log(res.statusCode, Date.now() - start);
 * };
 */
export type Wrapper<Adds = unknown, Needs = unknown> = (
  next: Handler<Needs & Adds>,
) => Handler<Needs>;

/** What `then` and `toExpress` return: it fits Express, Connect and `http.createServer`. */
export type Middleware = (req: IncomingMessage, res: ServerResponse, next?: NextFunction) => void;
