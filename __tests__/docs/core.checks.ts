import { annotate } from 'chainware';
import { pass } from '../helpers/wrappers';
import { given } from './given';
import { run } from './samples';

export const reader = { 'x-api-key': 'reader' };

export const guards = async (site, path) => {
  await site.get(path).expect(401);
  await site.get(path).set(reader).expect(200);
};

export const coreChecks = {
  'README.md: chainware': async (site) => {
    await site.get('/books').expect(200).expect('X-Content-Type-Options', 'nosniff');
    await guards(site, '/admin/stats');
    await guards(site, '/me/poetry');
  },
  'README.md: Write a wrapper': async (site, { logged }) => {
    await site.get('/books');
    await site.get('/none');
    expect(logged).toEqual([expect.stringMatching(/^200 in/), expect.stringMatching(/^404 in/)]);
  },
  'README.md: Prove that routes are guarded': {
    prepare() {
      const { express, auth, adminRouter } = given();
      return {
        app: express().use(
          '/admin',
          auth.append(annotate(pass, { tags: ['auth'] })).then(adminRouter),
        ),
      };
    },
    async check(_site, { app, listBooks }, code) {
      await expect(run(code, { app: app.get('/admin/open', listBooks) })).rejects.toThrow(
        '/admin/open',
      );
    },
  },
  'docs/audit.md: Prove that routes are guarded': async (site) => {
    await site.get('/health').expect(200);
    await guards(site, '/admin/stats');
  },
  'docs/audit.md: List the routes': (_site, { logged }, code) => {
    expect(logged).toEqual([code.match(/(?<=^\/\/ ).*/gm).join('\n')]);
  },
  'docs/api.md: Handlers and wrappers': async (site, { logged }) => {
    await site.get('/books').expect(200);
    expect(logged).toEqual([expect.stringMatching(/^GET \/books took \d+ ms$/)]);
  },
  'docs/api.md: Routes': async (site) => {
    await guards(site, '/books/1');
    await site.delete('/books/1').set(reader).expect({ removed: '1', by: 'reader' });
  },
  'docs/api.md: Adding a field': async (site) => {
    expect((await site.get('/books/1')).body).toEqual(['Emma', expect.any(Number)]);
    await site.get('/books/2').expect(404);
  },
  'docs/api.md: when and unless': async (site) => {
    await site.get('/health').expect(200);
    await guards(site, '/books');
  },
  'docs/api.md: annotate': (_site, { logged, Chain, audit, login }) => {
    expect(logged).toEqual([['login', 'audit']]);
    expect(() => new Chain(audit, login)).toThrow('must come after');
  },
  'docs/api.md: compose': (_site, { logged }) => expect(logged).toEqual(['HELLO READER']),
  'docs/api.md: Types': (site) => site.get('/team').set(reader).expect('readers'),
  'docs/migrating.md: 1. Tag and audit the app as it is': (site) => guards(site, '/admin/stats'),
  'docs/migrating.md: 2. Move routes onto named stacks': async (site) => {
    await guards(site, '/admin/stats');
    await site.get('/books/1').set(reader).expect(['1', 'reader']);
  },
  'docs/migrating.md: 3. Turn guard factories into functions that give a chain': async (site) => {
    await site.get('/admin/books').set(reader).expect(403);
    await site.get('/admin/books').set('x-api-key', 'admin').expect(200);
  },
  'docs/migrating.md: 4. Decide where error handlers go': async (site, { logged }) => {
    await site.get('/broken').expect(500, 'Sorry');
    expect(logged).toEqual(['no database', 500]);
  },
  'docs/migrating.md: 6. Replay requests against both apps': async (_site, _scope, code) => {
    await expect(run(code, { requireUser: pass })).rejects.toThrow('401');
  },
  'docs/migrating.md: 5. Rewrite what needs the way out': async (site) => {
    await site.get('/books').expect('X-Active', '1');
    await site.get('/books').expect('X-Active', '1');
  },
  'docs/from-go.md: alice': (site) => guards(site, '/me'),
  'docs/from-go.md: Add and Build builders': (site) =>
    site.get('/books').expect('X-Content-Type-Options', 'nosniff'),
  'docs/from-go.md: Chain functions': (site) =>
    site.get('/books').expect('X-Content-Type-Options', 'nosniff'),
};
