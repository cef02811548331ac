import type { IncomingMessage, ServerResponse } from 'node:http';
import type { NextFunction } from '../types/handlers';
import type { Blueprint } from './mount/blueprint';

export type Res = ServerResponse;

/** A request, with what Express adds when it is the host. */
export type Req = IncomingMessage & {
  originalUrl?: string;
  next?: NextFunction;
  res?: Res;
  route?: unknown;
  app?: unknown;
};

/** A wrapper's handler, and so also its `next`. */
export type Step = (req: Req, res: Res) => unknown;
export type RequestFn = (req: Req, res: Res, next: NextFunction) => unknown;
export type ErrorFn = (error: unknown, req: Req, res: Res, next: NextFunction) => unknown;

/** What logs and traces call a wrapper or a function. */
export interface Label {
  readonly name: string;
  readonly tags: readonly string[];
}

/** An Express function, sorted as Express sorts it: four parameters make an error handler. */
export type ExpressFunction = Label & {
  /** Whether a function that it returns shows that it is an uncalled factory, whatever that function is like. */
  readonly mayBeFactory?: boolean;
  readonly isSkipped?: (res: Res) => boolean;
} & (
    | { readonly forErrors: false; readonly fn: RequestFn }
    | { readonly forErrors: true; readonly fn: ErrorFn }
  );

/** What `fromExpress` and `fromExpressError` leave in a wrapper's notes. */
export interface Adapted {
  readonly kind: 'series' | 'rescue';
  readonly entries: readonly ExpressFunction[];
}

/** What `when` and `unless` leave there: the handler that picks one of two ways on. */
export type Fork = (branch: Step, next: Step) => Step;

/** One build of a list. A `nested` one is a wrapper that was composed by hand. */
export interface Mount extends Pick<Blueprint, 'origins' | 'endsRoute'> {
  /** Set if it is known to be in a route, or not to be. */
  readonly inRoute?: boolean;
  /** Whether `on` has made it, or it holds a Router. */
  readonly hasRoutes?: boolean;
  readonly kind: 'then' | 'toExpress' | 'nested';
  /** How many layers it has, each of which has a number. */
  size: number;
}
