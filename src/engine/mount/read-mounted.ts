/** Reads what a router's layer holds, through whatever has wrapped it. */
import { isExpressApp, routerOf, type Router } from '../../http/express-internals';
import { hasNotes, isFactory } from '../../shared/annotations';
import { warn } from '../../shared/errors';
import { blueprintOf, markOf, type Blueprint, type Mark } from './blueprint';

export interface Mounted {
  readonly name: string;
  /** How many parameters it declares. */
  readonly arity: number;
  /** What `annotate` said of it. */
  readonly mark: Mark | undefined;
  readonly blueprint: Blueprint | undefined;
  readonly router: Router | undefined;
  /** Whether it may hold routes that cannot be read. */
  readonly hidesRoutes: boolean;
  /** Whether it is `express.static`, the one middleware that we know to answer. */
  readonly servesFiles: boolean;
  /** Whether it is a wrapper, or a wrapper's factory, which Express cannot run. */
  readonly isWrapper: boolean;
}

/** The names of the functions that hold routes. A patch that keeps nothing else keeps the name. */
const HOLDERS = new Set(['router', 'app', 'mounted_app', 'chainware']);

/** A bundler numbers a function whose name is taken, as in `serveStatic2` or `router$1`. */
const unbundled = (name = ''): string => name.replace(/\$?\d+$/, '');

let hasWarnedOfNames = false;

/** Sub-apps, `express.static` and body parsers can be told only by their names, which a minifier changes. */
export function checkNamesAreKept({ router }: Mounted): void {
  const isLost = typeof router === 'function' && unbundled((router as Wrapped).name) !== 'router';
  if (!isLost || hasWarnedOfNames) return;
  hasWarnedOfNames = true;
  warn(
    'CHAINWARE_NAMES_LOST',
    "The names of Express's functions are lost, as after minifying. The audit, group() and toOpenApi() then miss " +
      'sub-apps, express.static and body parsers. Keep the names, as with esbuild --keep-names, or leave Express out of the bundle.',
  );
}

interface Wrapped {
  name?: string;
  length?: number;
  handle?: unknown;
  /** Where OpenTelemetry, and others that use shimmer, keep what they wrapped. */
  __original?: Wrapped;
}

/** An agent that decides to leave a function alone may name it as its own original. */
function unwrap(handle: Wrapped): Wrapped {
  const layers = new Set([handle]);
  for (const each of layers) layers.add(markOf(each)?.original ?? each.__original ?? each);
  return [...layers].at(-1) ?? handle;
}

/** `layerName` is the name that the function had when it was mounted. */
export function read(handle: object, layerName?: string): Mounted {
  const mark = markOf(handle);
  const inner = unwrap(handle);
  const blueprint = blueprintOf(inner);
  // Express 4 makes an app's router late, so a copy of the app's properties may have missed it.
  const isStaleCopy = isExpressApp(inner) && inner.name !== 'app' && !routerOf(inner)?.params;
  const router = isStaleCopy ? undefined : routerOf(inner);
  const name = (layerName ?? inner.name)?.replace(/^<anonymous>$/, '') || 'anonymous';
  const mayHoldRoutes =
    HOLDERS.has(unbundled(mark ? inner.name : name)) || typeof inner.handle === 'function';
  return {
    name: mark?.name ?? name,
    // A stock wrapper declares one parameter, and is middleware all the same.
    arity: blueprint ? 3 : (inner.length ?? 3),
    mark,
    blueprint,
    router,
    servesFiles: [inner.name, layerName].map(unbundled).includes('serveStatic'),
    isWrapper: (hasNotes(inner) && !mark && !blueprint) || isFactory(inner),
    hidesRoutes: !blueprint && !router && mayHoldRoutes,
  };
}

/** What `toExpress` made. */
export const isGuard = ({ blueprint }: Mounted): boolean =>
  blueprint !== undefined && blueprint.handler === undefined;
