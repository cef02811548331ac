import { sanitize } from '../../shared/redact';
import type { Row, Timeline } from './timeline';

/** How a request ended and in which layer or, with no status, the layer that it waits in. */
export interface Progress {
  readonly layer: string;
  readonly status?: number;
  readonly aborted?: boolean;
}

const BAR_WIDTH = 24;
const MAX_NAME = 24;
const MAX_NOTE = 60;

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

type Colour = keyof typeof CODES;

interface Style {
  /** The marks for a layer's own time, for its wait on those below, and before a note. */
  readonly own: string;
  readonly waiting: string;
  readonly arrow: string;
  readonly paint: (colour: Colour, text: string) => string;
}

const PLAIN: Style = { own: '#', waiting: '-', arrow: '<-', paint: (_colour, text) => text };

const TERMINAL: Style = {
  own: '█',
  waiting: '─',
  arrow: '←',
  paint: (colour, text) =>
    text && process.stdout.hasColors() ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text,
};

const clip = (text: string, most: number): string =>
  text.length > most ? `${text.slice(0, most - 3)}...` : text;

const inMs = (ms: number): string => `${ms.toFixed(1)} ms`;

function barOf({ from, to, own }: Row, total: number, style: Style): string {
  const cellOf = (ms: number): number =>
    Math.min(BAR_WIDTH - 1, Math.floor((ms / (total || 1)) * BAR_WIDTH));
  const cells = Array<string>(BAR_WIDTH)
    .fill(' ')
    .fill(style.waiting, cellOf(from), cellOf(to ?? total) + 1);
  for (const [start, end] of own) {
    // The way in always shows, and the way out if it is long enough to see.
    const shows = start === from || end - start >= total / BAR_WIDTH / 2;
    if (shows) cells.fill(style.own, cellOf(start), cellOf(end) + 1);
  }
  return cells
    .join('')
    .replace(/(\S)\1*/g, (run) => style.paint(run[0] === style.own ? 'cyan' : 'dim', run));
}

/** `isChosen` is for the row of the progress's layer. */
function noteOf(
  row: Row,
  isChosen: boolean,
  { status, aborted }: Progress,
): [Colour, string] | undefined {
  const isWaiting = status === undefined && isChosen;
  if (row.failure !== undefined && !isWaiting)
    return ['red', clip(`failed: ${row.failure}`, MAX_NOTE)];
  if (isWaiting) return ['yellow', 'waiting here'];
  if (isChosen) return aborted ? ['yellow', 'cut off here'] : ['green', 'answered'];
  return status !== undefined && row.to === undefined ? ['yellow', 'still running'] : undefined;
}

function headingOf(
  request: string,
  total: number,
  { layer, status, aborted }: Progress,
  { paint }: Style,
): string {
  const start = `${paint('bold', request)}  `;
  if (status === undefined) {
    return (
      start + paint('yellow', `still open after ${inMs(total)}, waiting in ${sanitize(layer)}`)
    );
  }
  const colour = status >= 500 ? 'red' : status >= 400 ? 'yellow' : 'green';
  return `${start}${paint(colour, `${status}`)} in ${inMs(total)}${aborted ? ', cut off' : ''}`;
}

/** A line for each layer: its name, its bar, its own time, and a note if the request ended there. */
export function drawWaterfall(request: string, timeline: Timeline, progress: Progress): string {
  const style = process.stdout.isTTY ? TERMINAL : PLAIN;
  const total = timeline.now();
  const rows = [...timeline.rows.values()];
  const candidates =
    progress.status === undefined ? rows.filter(({ to }) => to === undefined) : rows;
  const chosen = candidates.findLast(({ name }) => name === progress.layer);
  const names = rows.map(({ name }) => clip(sanitize(name), MAX_NAME));
  const nameWidth = Math.max(...names.map(({ length }) => length));

  const lines = rows.map((row, index) => {
    const own = row.own.reduce((sum, [from, to]) => sum + to - from, 0);
    const time = inMs(own).padStart(inMs(total).length);
    const note = noteOf(row, row === chosen, progress);
    return [
      '',
      names[index]?.padEnd(nameWidth),
      barOf(row, total, style),
      own < total / 10 ? style.paint('dim', time) : time,
      ...(note ? [style.paint(note[0], `${style.arrow} ${note[1]}`)] : []),
    ].join('  ');
  });
  if (timeline.omitted > 0) lines.push(`  and ${timeline.omitted} more`);
  return [headingOf(request, total, progress, style), ...lines].join('\n');
}
