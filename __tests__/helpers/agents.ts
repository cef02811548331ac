/** The packages that patch Express, each applied to a copy of it that nothing else uses. */
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express';
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import { context, propagation, trace } from '@opentelemetry/api';
import { tracingChannel } from 'node:diagnostics_channel';
import { afterTest } from './cleanup';

/** Subscribes for the length of the test. Every event has a listener, given or not. */
export function subscribe(name, given = {}) {
  const events = ['start', 'end', 'asyncStart', 'asyncEnd', 'error'];
  const listeners = Object.fromEntries(events.map((event) => [event, given[event] ?? (() => {})]));
  const channel = tracingChannel(name);
  channel.subscribe(listeners);
  afterTest(() => channel.unsubscribe(listeners));
  return channel;
}

export function fresh(load) {
  let loaded;
  jest.isolateModules(() => (loaded = load()));
  return loaded;
}

/** Starts the OpenTelemetry SDK for the length of the test, exporting to memory. */
export function startTelemetry() {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  afterTest(() => [trace, context, propagation].forEach((api) => api.disable()));
  return exporter;
}

/** Jest has a `require` of its own, which an instrumentation cannot hook, so it gets the module by hand. */
export function instrument(instrumentation, module) {
  const [definition] = instrumentation.getModuleDefinitions();
  definition.patch(module);
  afterTest(() => definition.unpatch(module));
  return module;
}

/** Express under OpenTelemetry, which traces a request only inside a span. */
export function withTelemetry(name) {
  startTelemetry();
  const express = instrument(
    new ExpressInstrumentation({ enabled: false }),
    fresh(() => jest.requireActual(name)),
  );
  const { handle } = express.application;
  express.application.handle = function (...args) {
    return trace.getTracer('test').startActiveSpan('request', () => handle.apply(this, args));
  };
  return express;
}

/** Both of these ask for Express 4 by the name that Express 5 has here. */
function onExpress4(load) {
  const paths = ['', '/lib/router', '/lib/router/layer'];
  const loaded = fresh(() => {
    for (const path of paths) {
      jest.doMock(`express${path}`, () => jest.requireActual(`express4${path}`), { virtual: true });
    }
    return load(jest.requireActual('express4'));
  });
  jest.dontMock('express');
  return loaded;
}

export const withAsyncErrors = () =>
  onExpress4((express) => (jest.requireActual('express-async-errors'), express));

export const withPromiseRouter = () =>
  onExpress4((express) =>
    Object.assign(() => express(), express, {
      Router: jest.requireActual('express-promise-router'),
    }),
  );

/** Each gives an Express whose layers are wrapped, but keep their properties. */
export const patchedExpresses = [
  ['Express 5 under OpenTelemetry', () => withTelemetry('express')],
  ['Express 4 under OpenTelemetry', () => withTelemetry('express4')],
  ['Express 4 with express-async-errors', withAsyncErrors],
];
