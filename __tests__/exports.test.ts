import * as core from 'chainware';
import * as client from 'chainware/client';
import * as wrappers from 'chainware/wrappers';

test.each([
  [
    'chainware',
    core,
    'Chain annotate bubbleErrors compose formatRoutes fromExpress fromExpressError listRoutes provide toExpress unless when',
  ],
  [
    'chainware/wrappers',
    wrappers,
    'allowMethods apiKey authorize basicAuth bearerAuth beforeHeaders cache classic concurrencyLimit holdResponse logger observeResponse recover requestId requireContentType resource roundRobin safeEqual setHeaders timeout waitForWork',
  ],
  [
    'chainware/client',
    client,
    'ClientChain apiKey basicAuth bearerAuth cache compress intercept logger retry roundRobin setHeaders throttle timeout userAgent',
  ],
])('%s exports these names, each of which is a promise to keep', (_entry, module, names) => {
  expect(Object.keys(module).sort()).toEqual(names.split(' '));
});
