import {
  followLayers,
  lifecycleOf,
  stateOf,
  stock,
  waitingIn,
  type LayerTrace,
} from '../../engine';
import { slot } from '../../http/request-slots';
import { whenSent } from '../../http/response-state';
import { errorOf } from '../../response/answered-error';
import { Observer } from '../../response/observe';
import { notify } from '../../shared/callbacks';
import { toLoggedError } from '../../shared/log';
import { aFunction, checkOptions, optional } from '../../shared/options';
import { sanitize } from '../../shared/redact';
import { aDuration } from '../../shared/rules';
import { finallyMaybeAsync } from '../../shared/try-async';
import type { Wrapper } from '../../types/handlers';
import { Timeline } from './timeline';
import { drawWaterfall, type Progress } from './waterfall';

export interface ExplainOptions {
  /** Gets the text. Default: `console.log`. */
  log?: (text: string) => unknown;
  /** A request that is still open after this long is reported, with where it waits. Default: 5,000. */
  slowMs?: number;
}

/** Those of each `explain` that a request is below. */
const timelines = slot<readonly Timeline[]>('timelines');

const tell =
  (event: (timeline: Timeline, layer: LayerTrace) => void) =>
  (layer: LayerTrace): void =>
    timelines.get(layer.res)?.forEach((timeline) => event(timeline, layer));

const listen = followLayers({
  start: tell((timeline, layer) => timeline.start(layer)),
  error: tell((timeline, layer) => {
    // A timeout's own error is why it answered, and no failure.
    const isTimeout = lifecycleOf(layer.res).wasCutShort && layer.error === errorOf(layer.res);
    if (!isTimeout) timeline.fail(layer, toLoggedError(layer.error).message);
  }),
  done: tell((timeline, layer) => layer.abandoned || timeline.end(layer)),
});

/**
 * For development. Prints the wrappers and handlers that each request passes: the time in each, and which one
 * answered or failed. It has colours when standard output is a terminal.
 *
 * @example
 * const noAuth = new Chain(when(() => !production, explain())).extend(classic());
 */
export function explain(options: ExplainOptions = {}): Wrapper {
  checkOptions('explain', options, { log: optional(aFunction), slowMs: optional(aDuration) });
  const { log = (text) => console.log(text), slowMs = 5000 } = options;

  const wrapper: Wrapper = (next) => (req, res) => {
    const request = sanitize(`${req.method} ${req.originalUrl ?? req.url}`);
    const seen = new Observer(res);
    const timeline = new Timeline();
    const report = (progress: Progress): void =>
      notify("explain()'s log", () => log(drawWaterfall(request, timeline, progress)));
    const timer = setTimeout(() => report({ layer: waitingIn(req, res) }), slowMs).unref();
    const stopListening = listen();
    timelines.set(res, [...(timelines.get(res) ?? []), timeline]);

    const finish = (): void => {
      clearTimeout(timer);
      stopListening();
      timelines.set(
        res,
        timelines.get(res)?.filter((each) => each !== timeline),
      );
      report({ layer: stateOf(res).answerer.name, status: seen.status, aborted: seen.aborted });
    };
    return finallyMaybeAsync(
      () => next(req, res),
      () => whenSent(res, finish),
    );
  };
  return stock(wrapper, { name: 'explain' });
}
