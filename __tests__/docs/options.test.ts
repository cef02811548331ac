/** Each stock wrapper and interceptor has a section in the reference, whose table has all its options. */
import * as client from 'chainware/client';
import * as wrappers from 'chainware/wrappers';
import { z } from 'zod';
import { readPage } from './paste';

const TOOLS =
  'beforeHeaders holdResponse observeResponse safeEqual waitForWork ClientChain intercept'.split(
    ' ',
  );

/** A factory lists its options when it is given one that it does not know. */
function optionsOf(factory) {
  return [[], [1], ['key'], [() => {}], [{ body: z.any() }]].flatMap((first) => {
    try {
      factory(...first, { unknownOption: true });
    } catch ({ message }) {
      return /Its options are: (.*)\./.exec(message)?.[1].split(', ') ?? [];
    }
    return [];
  });
}

describe.each([
  ['wrappers', wrappers],
  ['client', client],
])('chainware/%s', (entry, factories) => {
  const sections = readPage(`docs/reference/${entry}.md`).text.split(/^#+ /m);

  test.each(Object.keys(factories).filter((name) => !TOOLS.includes(name)))(
    '%s has its purpose, import, use and options',
    (name) => {
      const section = sections.find((text) => text.startsWith(`${name}\n`));
      expect(section).toMatch(
        new RegExp(
          `\\n\\n\\w[^]*import \\{ ${name}\\b.* from 'chainware/${entry}';[^]*\\b${name}[(<]`,
        ),
      );
      const rows = [
        ...section.matchAll(/^\| `(?:\.\.\.)?(\w+)` +\| +\S.*\| +\S.*\| +\S.*\|$/gm),
      ].map(([, option]) => option);
      expect(rows).toEqual(expect.arrayContaining(optionsOf(factories[name])));
      expect(rows.length > 0 || section.includes('It has no options.')).toBe(true);
    },
  );
});

test('the options are found', () => {
  expect([optionsOf(wrappers.timeout).slice(0, 3), optionsOf(wrappers.validate).at(-1)]).toEqual([
    ['status', 'message', 'until'],
    'maxDepth',
  ]);
});
