import assert from 'node:assert/strict';
import { trace } from '@opentelemetry/api';
import { Chain } from 'chainware';
import { traceLayers } from 'chainware/otel';

const started = [];
trace.setGlobalTracerProvider({
  getTracer: () => ({ startSpan: (name) => (started.push(name), trace.wrapSpanContext({})) }),
});
traceLayers();
new Chain().thenFunc(function handler() {})({}, {});
assert.deepEqual(started, ['handler']);
console.log('It makes spans.');
