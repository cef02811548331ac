import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { root } from '../helpers/compile';
import { pages, readPage } from './paste';

const read = (file) => readFileSync(file, 'utf8');

test.each(pages)('the links in %s lead somewhere', (page) => {
  const here = path.join(root, page);
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = read(here)
    .replace(/^```[^]*?^```/gm, '')
    .matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g);
  const broken = [...links].filter(([, file, anchor]) => {
    const target = file ? path.resolve(here, '..', file) : here;
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(pages.filter((page) => page.includes('guides/') && readPage(page).code))(
  '%s begins with its install line, and ends with what to expect',
  (page) => {
    const fences = [...readPage(page).text.matchAll(/^```(\w+)\n(.*)/gm)];
    expect([fences[0][2], fences.at(-1)[1]]).toEqual([
      expect.stringMatching(/^npm install /),
      'console',
    ]);
  },
);

test("the install lines name this version's tarball", () => {
  const { version } = JSON.parse(read(`${root}/package.json`));
  const named = pages.flatMap((page) => readPage(page).text.match(/chainware-[\d.]+\.tgz/g) ?? []);
  expect(new Set(named)).toEqual(new Set([`chainware-${version}.tgz`]));
});

test('each warning code has its cause and its cure', () => {
  const codes = read(`${root}/src/shared/errors.ts`).match(/CHAINWARE_\w+/g);
  const entries = readPage('docs/reference/warnings.md')
    .text.split(/^## /m)
    .filter((entry) => /\*\*Cause\.\*\*[^]*\*\*Cure\.\*\*/.test(entry));
  expect(entries.map((entry) => entry.split('\n')[0]).sort()).toEqual(codes.sort());
});
