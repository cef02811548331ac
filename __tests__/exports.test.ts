import * as core from 'chainware';
import * as client from 'chainware/client';
import * as openapi from 'chainware/openapi';
import * as otel from 'chainware/otel';
import * as wrappers from 'chainware/wrappers';

test.each([
  [
    'chainware',
    core,
    'Chain annotate assertGuarded bubbleErrors compose formatRoutes fromExpress fromExpressError listRoutes provide toExpress unless when withFields',
  ],
  [
    'chainware/wrappers',
    wrappers,
    'allowMethods anyOf apiKey authorize basicAuth bearerAuth beforeHeaders cache classic concurrencyLimit explain formatProblems holdResponse logger observeResponse recover replies requestAuth requestId requireContentType resource roundRobin safeEqual setHeaders throwProblems timeout transaction validate waitForWork',
  ],
  [
    'chainware/client',
    client,
    'ClientChain apiKey basicAuth bearerAuth cache compress defaultHeaders idleTimeout intercept logger retry roundRobin setHeaders throttle timeout userAgent',
  ],
  ['chainware/openapi', openapi, 'operation toOpenApi'],
  ['chainware/otel', otel, 'traceLayers'],
])('%s exports these names, each of which is a promise to keep', (_entry, module, names) => {
  expect(Object.keys(module).sort()).toEqual(names.split(' '));
});
