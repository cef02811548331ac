import type { LayerTrace } from '../../engine';

/** From and to, in milliseconds since the timeline began. */
export type Interval = [from: number, to: number];

export interface Row {
  readonly name: string;
  readonly from: number;
  /** Absent while it is open. */
  to?: number;
  /** When it was the innermost open layer. */
  readonly own: Interval[];
  /** The message of the failure that arose in it. */
  failure?: string;
}

/** Past this many, as in an endless retry, layers are only counted. */
const MAX_ROWS = 2000;

/** The layers that one request has entered, and which of them had it at each moment. */
export class Timeline {
  readonly rows = new Map<LayerTrace, Row>();
  omitted = 0;
  private readonly began = performance.now();
  private open: Row[] = [];
  private last = 0;

  start(layer: LayerTrace): void {
    if (this.rows.size >= MAX_ROWS) return void (this.omitted += 1);
    const row = { name: layer.name, from: this.now(), own: [] };
    this.rows.set(layer, row);
    this.open.push(row);
  }

  fail(layer: LayerTrace, message: string): void {
    const row = this.rows.get(layer);
    if (row) row.failure = message;
  }

  end(layer: LayerTrace): void {
    const row = this.rows.get(layer);
    if (row === undefined) return;
    row.to = this.now();
    this.open = this.open.filter((each) => each !== row);
  }

  /** The time so far, which it first puts down to the layer that has the request. */
  now(): number {
    const now = performance.now() - this.began;
    this.open.at(-1)?.own.push([this.last, now]);
    return (this.last = now);
  }
}
