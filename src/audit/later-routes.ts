import { HIDDEN, reach, showPath, type Segment } from './paths';

type Node = Map<string, Node>;

/** A path that is hidden and has no id could be any path. */
const keyOf = ({ kind, text, id }: Segment): string =>
  kind === 'literal' ? text.toLowerCase() : kind === 'parameter' ? ':' : (id ?? text);

/** Middleware's own mount path, which begins at the segment `from`, and the router's test for it. */
export interface OwnPath {
  readonly from: number;
  readonly matches: (path: string) => boolean;
}

/** The paths of the routes that come later than some middleware. */
export class Later {
  private readonly root: Node = new Map();
  private readonly paths: (readonly Segment[])[] = [];

  add(path: readonly Segment[]): void {
    this.paths.push(path);
    let node = this.root;
    for (const key of path.map(keyOf)) {
      if (!node.has(key)) node.set(key, new Map());
      node = node.get(key) as Node;
    }
  }

  /** Whether one was written for this path. A catch-all could answer there too, but says nothing of it. */
  hasRouteBelow(prefix: readonly Segment[], { from, matches }: OwnPath): boolean {
    if (isInTree(prefix, this.root)) return true;
    // Only the router can tell what a RegExp or a wildcard matches.
    if (prefix.slice(from).every(({ kind }) => kind !== 'other')) return false;
    return this.paths.some(
      (path) =>
        reach(prefix.slice(0, from), path) === 'always' && matches(showPath(path.slice(from))),
    );
  }
}

function isInTree([first, ...rest]: readonly Segment[], node: Node): boolean {
  if (first === undefined || node.has(HIDDEN)) return true;
  const onward = first.kind === 'parameter' ? [...node.values()] : [node.get(keyOf(first))];
  return onward.some((child) => child !== undefined && isInTree(rest, child));
}
