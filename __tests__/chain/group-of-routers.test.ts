import { Chain, fromExpress } from 'chainware';
import { apiKey } from 'chainware/wrappers';
import { expresses, listen } from '../helpers/hosts';
import { ok } from '../helpers/wrappers';

const auth = new Chain(apiKey({ verify: (key) => key === 'good' }));

describe.each(expresses)('on %s', (_name, express) => {
  const routerFor = (path) => express.Router().get(path, ok);

  test.each([
    ['an array', () => [[routerFor('/a'), routerFor('/b')]]],
    ['two steps', () => [routerFor('/a'), express.json(), routerFor('/b')]],
    ['an app and a Router', () => [express().get('/a', ok), routerFor('/b')]],
    ['a chain among the steps', () => [new Chain(fromExpress(routerFor('/a'))), routerFor('/b')]],
  ])(
    'a group serves every Router in %s, under its chain, also inside another group',
    async (_what, steps) => {
      const inner = express.Router();
      auth.on(inner).group('/api', ...steps());
      const app = express().use('/plain', inner);
      new Chain().on(app).group('/nested', inner);
      const site = await listen(app);
      for (const prefix of ['/plain/api', '/nested/api']) {
        for (const path of ['/a', '/b']) {
          await site.get(prefix + path).expect(401);
          await site
            .get(prefix + path)
            .set('X-API-Key', 'good')
            .expect('ok');
        }
        await site.get(`${prefix}/c`).expect(404);
      }
    },
  );

  test('a last step that is no Router is still refused', () => {
    expect(() => auth.on(express()).group('/api', routerFor('/a'), ok)).toThrow('as its last step');
  });
});
