import { HIDDEN, type Segment } from './paths';

type Node = Map<string, Node>;

const keyOf = ({ kind, text }: Segment): string =>
  kind === 'literal' ? text.toLowerCase() : text === HIDDEN ? HIDDEN : ':';

/** The paths of the routes that come later than some middleware, as a tree. */
export class Later {
  private readonly root: Node = new Map();

  add(path: readonly Segment[]): void {
    let node = this.root;
    for (const key of path.map(keyOf)) {
      if (!node.has(key)) node.set(key, new Map());
      node = node.get(key) as Node;
    }
  }

  /** Whether one was written for this path. A catch-all could answer there too, but says nothing of it. */
  hasRouteBelow(prefix: readonly Segment[], node = this.root): boolean {
    const [first, ...rest] = prefix;
    if (first === undefined || node.has(HIDDEN)) return true;
    if (first.kind === 'other') return node.size > 0;
    const onward = first.kind === 'literal' ? [node.get(keyOf(first))] : [...node.values()];
    return onward.some((child) => child !== undefined && this.hasRouteBelow(rest, child));
  }
}
