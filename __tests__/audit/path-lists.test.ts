import { listRoutes } from 'chainware';
import { apiKey } from 'chainware/wrappers';
import { expresses, listen } from '../helpers/hosts';
import { ok } from '../helpers/wrappers';

describe.each(expresses)('on %s', (name, express) => {
  const appWith = (paths) =>
    express()
      .use(paths, apiKey({ verify: () => false }))
      .get('/api-keys', ok);

  test.each([[[/^\/api/, '/api-keys']], [['/other', [/^\/api/], '/api-keys']]])(
    'a guard at %p, whose RegExp takes the match from the later path, does not count',
    async (paths) => {
      const app = appWith(paths);
      await (await listen(app)).get('/api-keys').expect(200);
      expect(listRoutes(app).find(({ path }) => path === '/api-keys').tags).toEqual([]);
    },
  );

  test('a path before the RegExp counts, where Express shows it', async () => {
    const app = appWith(['/api-keys', /^\/api/]);
    await (await listen(app)).get('/api-keys').expect(401);
    expect(listRoutes(app)[0].tags).toEqual(name === 'Express 5' ? ['auth'] : []);
  });
});
