/** What else each page claims, beyond the replies that it shows. `more` is code to run after the page's. */
import jwt from 'jsonwebtoken';

const bearer = (token) => ({ Authorization: `Bearer ${token}` });
const SHAPES = ['guard', 'token', 'callback', 'promise', 'role', 'counted', 'stamped', 'errors'];

const guides = {
  migrating: {
    more: `
      const shapes = {
        guard: [requireKey, requireKeyWrapper],
        token: [checkToken, checkTokenWrapper],
        callback: [loadAccount, loadAccountWrapper],
        promise: [loadBook, loadBookWrapper],
        role: [requireRole('admin'), requireRoleWrapper('admin')],
        counted: [countActive, countActiveWrapper],
        stamped: [stampTime, stampTimeWrapper],
        errors: [(req, res, next) => next(), sendErrorWrapper],
      };
      async function handler(req, res) {
        await new Promise(setImmediate);
        if (req.query.fail) throw Object.assign(new Error('failed below'), { status: +req.query.fail });
        res.json([res.locals, active]);
      }
      for (const [name, [before, after]] of Object.entries(shapes)) {
        app.get('/before/' + name + '/:id', before, handler, name === 'errors' ? sendError : []);
        new Chain(after).on(app).get('/after/' + name + '/:id', handler);
        new Chain().on(app).get('/step1/' + name + '/:id', before, handler, name === 'errors' ? sendError : []);
      }
      app.use((error, req, res, next) => res.status(500).send('the app got: ' + error.message));`,
    async check(app) {
      const good = {
        'X-API-Key': 'sesame',
        'X-Role': 'admin',
        ...bearer(jwt.sign({ sub: 'ann' }, 'change me', { noTimestamp: true })),
      };
      const requests = [
        ['1', good],
        ['1', {}],
        ['2', bearer('bad')],
        ['broken', good],
        ['1?fail=500', good],
        ['1?fail=409', good],
      ];
      for (const shape of SHAPES) {
        const repliesOf = async (version) => {
          const replies = [];
          for (const [path, sent] of requests) {
            const { status, text, headers } = await app
              .get(`/${version}/${shape}/${path}`)
              .set(sent);
            replies.push({ shape, status, text, headers: Object.keys(headers).sort() });
          }
          return replies;
        };
        const before = await repliesOf('before');
        expect(await repliesOf('after')).toEqual(before);
        expect(await repliesOf('step1')).toEqual(before);
        expect([before[0].status, before[4].status]).toEqual([200, 500]);
        const refuses = before.slice(1, 3).some(({ status }) => status >= 400);
        expect(refuses).toBe(SHAPES.indexOf(shape) < 5);
      }
    },
  },

  'sharing-stacks': {
    async check(app) {
      await app.get('/api/drafts/9').expect(401);
      await app.get('/api/drafts/9').set('X-API-Key', 'reader').expect(404);
      await app.get('/api/drafts/1').set('X-API-Key', 'reader').expect(200);
      await app.delete('/account/ann').set('X-API-Key', 'reader').expect(403);
      await app.delete('/account/ann').set('X-API-Key', 'admin').expect(204);
      await app
        .post('/api/books')
        .set('X-API-Key', 'admin')
        .type('json')
        .send('{')
        .expect(400)
        .expect('Content-Type', /problem/);
      await app.printed(/"status":400.*SyntaxError/);
      expect(app.output()).not.toContain('Warning');
    },
  },

  cors: {
    async check(app) {
      await app
        .put('/books/1')
        .set(bearer('sesame'))
        .expect(204)
        .expect('X-Content-Type-Options', 'nosniff');
      await app
        .put('/books/1')
        .type('json')
        .send('{')
        .expect(400)
        .expect('Content-Type', /problem/);
      await app.printed(/"status":400.*SyntaxError/);
      await app
        .get('/broken')
        .expect(500)
        .expect('Content-Type', /problem/);
      await app.printed(/"status":500.*a plain route failed/);
    },
  },

  passport: {
    async check(app) {
      await app.post('/books').set(bearer('nobody')).expect(401);
      await app.post('/books').set(bearer('sesame')).send({ title: ' ' }).expect(422);
    },
  },
};

export const afterPasting = Object.fromEntries(
  Object.entries(guides).map(([name, each]) => [`docs/guides/${name}.md`, each]),
);
