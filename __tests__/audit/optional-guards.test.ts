import { annotate, assertGuarded, Chain } from 'chainware';
import { authorize, bearerAuth } from 'chainware/wrappers';
import morgan from 'morgan';
import { expresses } from '../helpers/hosts';
import { documentOf } from '../helpers/openapi';
import { ok } from '../helpers/wrappers';

describe.each(expresses)('an optional guard and authorize on %s', (_name, express) => {
  function after(earlier, check) {
    const app = earlier(express());
    new Chain(bearerAuth({ verify: Boolean, optional: true }), check).on(app).get('/me', ok);
    return app;
  }

  test.each([
    ['logger', (app) => app.use(morgan('tiny'))],
    ['an earlier route, Router or param callback', (app) => app.param('id', ok)],
  ])('are doubted after %s, until the authorize is vouched for', async (doubted, earlier) => {
    expect(() => assertGuarded(after(earlier, authorize(Boolean)))).toThrow(
      `after ${doubted}, which may set req.user for a stranger. If it never does, write annotate(`,
    );
    const app = after(earlier, annotate(authorize(Boolean), { tags: ['auth'] }));
    expect(() => assertGuarded(app)).not.toThrow();
    expect((await documentOf(app)).paths['/me'].get.security).toEqual([{ bearerAuth: [] }]);
  });
});
