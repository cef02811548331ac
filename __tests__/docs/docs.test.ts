import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { root } from '../helpers/compile';
import { listen } from '../helpers/hosts';
import { checks } from './checks';
import { pages, run, samples } from './samples';

test('every page that has a sample has a check', () => {
  expect(
    samples
      .filter(({ isPasted }) => !isPasted)
      .map(({ page }) => page)
      .sort(),
  ).toEqual(Object.keys(checks).sort());
});

test.each(pages)('the links in %s lead somewhere', (page) => {
  const read = (file) => readFileSync(file, 'utf8');
  const here = path.join(root, page);
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [
    ...read(here)
      .replace(/^```[^]*?^```/gm, '')
      .matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g),
  ].filter(([, file, anchor]) => {
    const target = file ? path.resolve(here, '..', file) : here;
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(samples.filter(({ isPasted }) => !isPasted))(
  '$page does what it says',
  async ({ page, code }) => {
    // A check is a function, or an object with the names to give the sample first. A sample that patches
    // the process is left to `apart`, which runs it in one of its own.
    const { check = checks[page], prepare, apart } = checks[page];
    if (apart) return apart(code);
    const scope = await run(code, await prepare?.());
    await check(await listen(scope.app ?? (() => {})), scope, code);
  },
);
