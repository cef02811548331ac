import {
  context,
  createContextKey,
  SpanStatusCode,
  trace,
  type Context,
  type Span,
} from '@opentelemetry/api';
import { followRoute, routeOf } from '../audit/route-of';
import { AROUND, followLayers, lifecycleOf, type LayerTrace } from '../engine';
import { slot } from '../http/request-slots';
import { shared } from '../shared/across-copies';
import { toLoggedError, type LoggedError } from '../shared/log';
import { sanitize } from '../shared/redact';

/** Where the http instrumentation looks for `http.route`. */
const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

const spans = new WeakMap<LayerTrace, Span>();
/** A request's spans that have not ended, outermost first. */
const openSpans = slot<Span[]>('spans');

const startSpan = ({ name, tags }: LayerTrace, parent: Context): Span =>
  trace
    .getTracer('chainware')
    .startSpan(
      name,
      { attributes: { 'chainware.layer': name, 'chainware.tags': [...tags] } },
      parent,
    );

/** Middleware that calls `next` from a pool or a queue loses the context, or brings another request's. */
function parentFor(above: Span | undefined): Context {
  const active = context.active();
  const isLost = above && trace.getSpanContext(active)?.traceId !== above.spanContext().traceId;
  return isLost ? trace.setSpan(active, above) : active;
}

/** The Express instrumentation does this too, and where it has, its route stays. */
function nameRoute({ req, res }: LayerTrace): void {
  followRoute(req);
  const metadata = context.active().getValue(RPC_METADATA) as { route?: string } | undefined;
  if (metadata) res.once('finish', () => (metadata.route ??= routeOf(req)));
}

function start(layer: LayerTrace): void {
  const open = openSpans.get(layer.res) ?? [];
  if (openSpans.get(layer.res) === undefined) nameRoute(layer);
  const parent = parentFor(open.at(-1));
  const span = startSpan(layer, parent);
  spans.set(layer, span);
  open.push(span);
  openSpans.set(layer.res, open);
  layer[AROUND] = context.with.bind(context, trace.setSpan(parent, span));
}

/** As in a log entry, credentials in URLs are redacted. A span keeps the line breaks. */
function toException(error: unknown): LoggedError {
  return toLoggedError(error, (text) => text.replace(/[^\r\n\t]+/g, sanitize));
}

function markFailed(span: Span, error: unknown): void {
  const { name, message, code } = toException(error);
  span.setAttribute('error.type', code ?? name);
  span.setStatus({ code: SpanStatusCode.ERROR, message });
}

function error(layer: LayerTrace): void {
  const own = spans.get(layer);
  if (own === undefined) return;
  // A failure may come after its layer's span has ended.
  const span = own.isRecording() ? own : startSpan(layer, trace.setSpan(context.active(), own));
  span.recordException(toException(layer.error));
  markFailed(span, layer.error);
  if (span !== own) span.end();
}

function done(layer: LayerTrace): void {
  const span = spans.get(layer);
  if (span === undefined) return;
  const route = routeOf(layer.req);
  if (route !== undefined) span.setAttribute('http.route', route);
  if (layer.error && !lifecycleOf(layer.res).isFromCut(layer.error)) markFailed(span, layer.error);
  span.end();
  openSpans.set(
    layer.res,
    openSpans.get(layer.res)?.filter((each) => each !== span),
  );
}

const subscription = shared('traceLayers', () => followLayers({ start, error, done }));

/**
 * Makes a span for each wrapper, adapted function and handler, in every chain, until the returned
 * function is called. Calling it twice makes no more spans.
 *
 * @example
 * sdk.start();
 * const stop = traceLayers();
 */
export const traceLayers = (): (() => void) => subscription();
