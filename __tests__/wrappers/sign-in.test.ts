import { Chain, listRoutes } from 'chainware';
import { anyOf, apiKey, authorize, basicAuth, bearerAuth, requestAuth } from 'chainware/wrappers';
import session from 'express-session';
import jwt from 'jsonwebtoken';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { requireEsm } from '../helpers/esm';
import { expresses, listen, serve } from '../helpers/hosts';
import { boom, explode } from '../helpers/wrappers';

const jose = requireEsm('jose');
const key = 'a secret of at least thirty-two bytes';
const tokens = {
  good: jwt.sign({ sub: 'token' }, key),
  expired: jwt.sign({ sub: 'token' }, key, { expiresIn: -1 }),
  forged: jwt.sign({ sub: 'token' }, 'another'),
  junk: 'junk',
};
const bearer = (name) => ({ Authorization: `Bearer ${tokens[name]}` });
const whoami = (req, res) => res.json(req.user?.sub ?? null);

const libraries = {
  jsonwebtoken: {
    verify: (token) => jwt.verify(token, key),
    refuseIf: (error) =>
      error instanceof jwt.TokenExpiredError ? 'Expired.' : error instanceof jwt.JsonWebTokenError,
  },
  jose: {
    verify: async (token) => (await jose.jwtVerify(token, Buffer.from(key))).payload,
    refuseIf: (error) =>
      error instanceof jose.errors.JWTExpired ? 'Expired.' : error instanceof jose.errors.JOSEError,
  },
};

describe.each(expresses)('on %s', (_name, express) => {
  const siteWith = (...wrappers) => serve(express, new Chain(...wrappers).then(whoami));

  test.each(Object.entries(libraries))(
    'a token that %s refuses gets 401, also if it is optional',
    async (_library, options) => {
      for (const optional of [false, true]) {
        const site = await siteWith(bearerAuth({ ...options, optional }));
        await site.get('/').set(bearer('good')).expect('"token"');
        for (const name of ['expired', 'forged', 'junk']) {
          const { body } = await site
            .get('/')
            .set(bearer(name))
            .expect(401)
            .expect('WWW-Authenticate', /invalid_token/);
          expect(body.detail).toBe(
            name === 'expired' ? 'Expired.' : 'The credentials are not valid.',
          );
        }
      }
    },
  );

  test.each([
    ['is false', () => false],
    ['resolves to false', async () => false],
    ['throws', explode],
  ])('a throw is a failure if refuseIf %s', async (_how, refuseIf) => {
    const site = await siteWith(
      anyOf(bearerAuth({ verify: explode, refuseIf }), requestAuth({ verify: () => 1 })),
    );
    await site.get('/').set(bearer('good')).expect(500);
    expect(site.errors()).toEqual([boom]);
  });

  test("refuseIf is on every auth wrapper, and never sees the handler's errors", async () => {
    const refusing = { verify: explode, refuseIf: () => true };
    const site = await siteWith(
      anyOf(basicAuth(refusing), apiKey(refusing), requestAuth(refusing)),
    );
    await site.get('/').auth('a', 'b').set('X-API-Key', 'k').expect(401);
    const failing = await serve(
      express,
      new Chain(requestAuth({ ...refusing, verify: () => 1 })).then(explode),
    );
    await failing.get('/').expect(500);
  });

  test('a route takes a session or a token', async () => {
    const app = express().use(session({ secret: key, resave: false, saveUninitialized: false }));
    app.post('/login', (req, res) => ((req.session.user = { sub: 'session' }), res.end()));
    const either = anyOf(
      bearerAuth(libraries.jsonwebtoken),
      requestAuth({ verify: (req) => req.session.user }),
    );
    new Chain(either).on(app).get('/me', whoami);
    const site = await listen(app);
    const cookie = (await site.post('/login')).headers['set-cookie'];
    await site.get('/me').set({ cookie }).expect('"session"');
    await site.get('/me').set(bearer('good')).expect('"token"');
    await site
      .get('/me')
      .set({ cookie, ...bearer('expired') })
      .expect('"session"');
    await site
      .get('/me')
      .set(bearer('expired'))
      .expect(401, /Expired/);
    await site
      .get('/me')
      .expect(401, /are required/)
      .expect('WWW-Authenticate', 'Bearer realm="restricted"');
  });

  test("requestAuth makes a guard of passport's session", async () => {
    const passport = new Passport().use(
      new Strategy((sub, password, done) => done(null, password === 'pw' && { sub })),
    );
    passport.serializeUser((user, done) => done(null, user.sub));
    passport.deserializeUser((sub, done) => done(null, { sub }));
    const app = express().use(
      session({ secret: key, resave: false, saveUninitialized: false }),
      passport.session(),
    );
    new Chain().on(app).post('/login', express.json(), passport.authenticate('local'), whoami);
    new Chain(requestAuth({ verify: (req) => req.user })).on(app).get('/me', whoami);
    const site = await listen(app);
    await site.get('/me').expect(401).expect('WWW-Authenticate', 'Session realm="restricted"');
    const { headers } = await site
      .post('/login')
      .send({ username: 'a', password: 'pw' })
      .expect('"a"');
    await site.get('/me').set('Cookie', headers['set-cookie']).expect('"a"');
    expect(listRoutes(app).map(({ tags }) => tags)).toEqual([[], ['auth']]);
  });

  test('an optional requestAuth lets nobody by, but not bad credentials', async () => {
    const { verify, refuseIf } = libraries.jsonwebtoken;
    const guest = requestAuth({
      verify: ({ query }) => query.t && verify(query.t),
      refuseIf,
      optional: true,
    });
    const site = await siteWith(guest);
    await site.get('/').expect('null');
    await site.get(`/?t=${tokens.expired}`).expect(401, /Expired/);
    await (
      await siteWith(
        guest,
        authorize(() => true),
      )
    )
      .get('/')
      .expect(401)
      .expect('WWW-Authenticate', /^Session/);
  });
});

test('mistakes are refused at start-up', () => {
  expect(() => requestAuth({})).toThrow('verify must be a function');
  expect(() => bearerAuth({ verify: explode, refuseIf: 'expired' })).toThrow(
    'refuseIf must be a function',
  );
  expect(() => new Chain(requestAuth)).toThrow('write requestAuth()');
});
