export { annotate } from './core/annotations';
export { compose } from './core/compose';
export { Chain, type AwaitedChain } from './server/chain';
export { fromExpress, fromExpressError } from './server/from-express';
export { provide } from './server/provide';
export { bubbleErrors, toExpress } from './server/to-express';
export type { Handler, Middleware, Wrapper } from './server/types';
export { unless, when } from './server/when';
