import type { Res } from './done';
import type { Req } from './run';
import type { Adapted, Entry, Step } from './series';

export type Enter = (place: Place, req: Req, res: Res) => unknown;

/** The identity of one build of a list. A `nested` one is itself a wrapper in some other list. */
export interface Mount {
  readonly kind: 'then' | 'toExpress' | 'nested';
}

/**
 * One layer of a mount, linked to the layer below. It holds either a wrapper's handler or Express
 * functions. One more place, which holds nothing, marks the end.
 */
export class Place {
  readonly below: Place;
  readonly handler: Step | undefined;
  readonly entries: readonly Entry[];
  /** Whether the entries are there for the failures of the layer below. */
  readonly rescues: boolean;
  /** The `next` that leads here. The end has none. */
  gate: Step | undefined = undefined;
  /** The same way in, less one frame. A thousand layers have to fit the stack. */
  enter: Enter | undefined = undefined;
  /** Whether what calls this layer's gate is sure to await it, and cannot catch what it gives. */
  awaited = false;

  constructor(
    readonly mount: Mount,
    readonly layer: number,
    below?: Place,
    code?: Step | Adapted,
  ) {
    const adapted = typeof code === 'object' ? code : undefined;
    this.below = below ?? this;
    this.handler = typeof code === 'function' ? code : undefined;
    this.entries = adapted?.entries ?? [];
    this.rescues = adapted?.kind === 'rescue';
  }
}
