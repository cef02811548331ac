/** Pastes the guides of 0.4.0, runs their commands on each build, and compares the whole of each reply. */
import path from 'node:path';
import { paste, readPage } from '../docs/paste';
import { EXPRESSES, projectWith } from './project';
import { folderOf, root } from './releases';

/** The guides that start a server, and the releases that have all that each uses. */
const guides = {
  caching: ['0.3.0', '0.4.0'],
  cors: ['0.3.0', '0.4.0'],
  errors: ['0.4.0'],
  migrating: ['0.4.0'],
  openapi: ['0.4.0'],
  passport: ['0.3.0', '0.4.0'],
  recipes: ['0.3.0', '0.4.0'],
  'sharing-stacks': ['0.4.0'],
  'sign-in': ['0.3.0', '0.4.0'],
  streams: ['0.3.0', '0.4.0'],
};

const CHANGING = [
  /^(Date|Last-Modified|Expires|Age|X-Response-Time|X-Request-Id|ETag): .*/gim,
  /eyJ[\w.-]+/g,
  /connect\.sid=[^;]+/g,
];

async function repliesOn(version, express, guide) {
  const page = readPage(path.relative(root, `${folderOf('0.4.0')}/docs/guides/${guide}.md`));
  const from = projectWith(version, express);
  const app = await paste(undefined, page, { from });
  const replies = [];
  for (const [command] of page.commands) {
    const reply = await app.outputOf(command.replace(/^curl (-i )?/, 'curl -i '));
    replies.push(CHANGING.reduce((text, pattern) => text.replace(pattern, '...'), reply));
  }
  return replies;
}

describe.each(Object.entries(EXPRESSES))('on %s', (_host, express) => {
  test.each(Object.entries(guides))(
    'the app of %s gives the replies that it gave on %j',
    async (guide, releases) => {
      const now = await repliesOn('source', express, guide);
      expect(now[0]).toMatch(/^HTTP\/1.1 /);
      for (const release of releases) expect(now).toEqual(await repliesOn(release, express, guide));
    },
    60_000,
  );
});
