import { reach, type Segment } from './paths';
import { maybe, type Steps } from './steps';

interface Item {
  readonly order: number;
  readonly prefix: readonly Segment[];
  readonly steps: Steps;
}

/** The children are keyed by a literal in lower case, or by `PARAMETER`. */
interface Node {
  readonly items: Item[];
  readonly children: Map<string, Node>;
}

const PARAMETER = ':';

const newNode = (): Node => ({ items: [], children: new Map() });

/**
 * The middleware that one router has mounted so far. It is kept in a tree by path, so that a route is
 * compared only with what might apply to it.
 */
export class Earlier {
  private readonly root = newNode();
  private count = 0;

  add(prefix: readonly Segment[], steps: Steps): void {
    let node = this.root;
    for (const { kind, text } of prefix) {
      if (kind === 'other') break;
      const key = kind === 'literal' ? text.toLowerCase() : PARAMETER;
      if (!node.children.has(key)) node.children.set(key, newNode());
      node = node.children.get(key) as Node;
    }
    node.items.push({ order: this.count++, prefix, steps });
  }

  /** What may run before a route at `path`, in order. */
  before(path: readonly Segment[]): Steps[] {
    return candidates(this.root, path)
      .sort((a, b) => a.order - b.order)
      .flatMap(({ prefix, steps }) => {
        const how = reach(prefix, path);
        return how === 'never' ? [] : how === 'always' ? steps : maybe(steps);
      });
  }
}

function candidates({ items, children }: Node, path: readonly Segment[]): Item[] {
  const [first] = path;
  if (first === undefined) return [...items];
  const onward =
    first.kind === 'literal'
      ? [children.get(first.text.toLowerCase()), children.get(PARAMETER)]
      : [...children.values()];
  // Past a segment that may match anything, every branch stays open.
  const rest = first.kind === 'other' ? path : path.slice(1);
  return items.concat(onward.flatMap((child) => (child ? candidates(child, rest) : [])));
}
