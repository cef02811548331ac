import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Pattern } from '../http/path-patterns';
import type { Notes } from '../shared/annotations';
import type { NextFunction } from '../types/handlers';
import type { Blueprint } from './mount/blueprint';
import type { Description } from './mount/descriptions';

export type Res = ServerResponse;

/** A request, with what Express adds when it is the host. */
export type Req = IncomingMessage & {
  originalUrl?: string;
  next?: NextFunction;
  res?: Res;
  route?: unknown;
  app?: unknown;
};

/** A wrapper's handler, and so also its `next`, with Node's types in place of Express's. */
export type NodeHandler = (req: Req, res: Res) => unknown;
export type RequestFn = (req: Req, res: Res, next: NextFunction) => unknown;
export type ErrorFn = (error: unknown, req: Req, res: Res, next: NextFunction) => unknown;

/** What logs and traces call a wrapper or a function. */
export interface Label {
  readonly name: string;
  readonly tags: readonly string[];
}

/** An Express function, sorted as Express sorts it: four parameters make an error handler. */
export type ExpressFunction = Label & {
  /** Set if it takes no `next`. If it then returns any function, it is an uncalled factory. */
  readonly mayBeFactory?: boolean;
  readonly isSkipped?: (res: Res) => boolean;
} & (
    | { readonly forErrors: false; readonly fn: RequestFn }
    | { readonly forErrors: true; readonly fn: ErrorFn }
  );

/** The two kinds of list. Older copies of the package read these values, so they must stay. */
export const MIDDLEWARE = 'series';
export const ERROR_HANDLERS = 'rescue';

/** The list of Express functions that `fromExpress` or `fromExpressError` has adapted. */
export interface Adapted {
  readonly kind: typeof MIDDLEWARE | typeof ERROR_HANDLERS;
  readonly entries: readonly ExpressFunction[];
}

/** Builds the handler of a `when` or an `unless`, which calls either `branch` or `next`. */
export type Fork = (branch: NodeHandler, next: NodeHandler) => NodeHandler;

declare module '../shared/annotations' {
  interface Notes {
    adapts?: Adapted;
    fork?: Fork;
    /** The path patterns that `fork` chooses by, and whether the branch is for a match. */
    paths?: { readonly patterns: readonly Pattern[]; readonly wanted: boolean };
    facts?: Description;
  }
}

/** The Express functions that the wrapper with these notes has adapted. */
export const functionsOf = ({ adapts }: Notes): readonly ExpressFunction[] => adapts?.entries ?? [];

/**
 * What is known of a mount while it serves requests. A `nested` one is a stock wrapper that was composed by
 * hand.
 */
export interface Mount extends Pick<Blueprint, 'origins' | 'endsRoute'> {
  /** Whether Express has it in a route. Absent unless `on` has mounted it. */
  readonly inRoute?: boolean;
  /** Whether `on` has made it, or it holds a Router. */
  readonly hasRoutes?: boolean;
  readonly kind: 'then' | 'toExpress' | 'nested';
  /** How many layers it has, each of which has a number. */
  size: number;
}
