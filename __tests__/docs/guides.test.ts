import { afterPasting } from './after-pasting';
import { expectReplies, paste, readPage, usePackedPackage } from './paste';
import { samples } from './samples';

const packed = usePackedPackage();
const pasted = samples.filter(({ isPasted }) => isPasted).map(({ page }) => page);

test.each(pasted)('%s runs when pasted, and gives the replies that it shows', async (page) => {
  const { code, packages, commands } = readPage(page);
  const { more = '', check } = afterPasting[page] ?? {};
  const app = await paste(packed, { code: code + more, packages });
  expect(commands).not.toEqual([]);
  await expectReplies(app, commands);
  await check?.(app, code);
});
