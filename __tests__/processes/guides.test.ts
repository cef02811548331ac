import { afterPasting } from '../docs/after-pasting';
import { expectReplies, paste, readPage, runnablePages, usePackedPackage } from '../docs/paste';

const packed = usePackedPackage();

test.each(runnablePages)(
  '%s runs when pasted, and gives the replies that it shows',
  async (page) => {
    const { code, packages, commands } = readPage(page);
    const { more = '', prepare, check } = afterPasting[page] ?? {};
    const prepared = await prepare?.();
    // The reference has no install line. It needs only what any app has.
    const sample = {
      code: code + more,
      packages: commands.length > 0 ? packages : ['express', 'zod'],
    };
    const app = await paste(packed, sample, { env: prepared?.env });
    await expectReplies(app, commands.length > 0 ? commands : [['node app.mjs']]);
    await check?.(app, prepared);
  },
);
