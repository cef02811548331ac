import { execFileSync } from 'node:child_process';
import { afterTest } from '../helpers/cleanup';
import { requireEsm } from '../helpers/esm';

const { chromium } = requireEsm('playwright-core');

/** A page in Chromium, for the length of the test. */
export async function openPage() {
  const browser = await chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium']).toString().trim(),
    // No name resolves, so nothing can leave this machine.
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'],
  });
  afterTest(() => browser.close());
  return browser.newPage({ viewport: { width: 1000, height: 900 } });
}
