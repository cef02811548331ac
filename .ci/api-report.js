/**
 * Has API Extractor report the public types of each entry, into .ci/api. With `--check` it changes
 * nothing, and fails if a report is out of date.
 */
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const manifest = require('../package.json');

const root = path.resolve(__dirname, '..');
const isCheck = process.argv.includes('--check');
const reportTempFolder = fs.mkdtempSync(`${os.tmpdir()}/chainware-api-`);
const entries = Object.entries(manifest.exports).filter(([, { types }]) => types);

for (const [entry, { types }] of entries) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: `${root}/package.json`,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: path.join(root, types),
      newlineKind: 'lf',
      compiler: { tsconfigFilePath: `${root}/tsconfig.json` },
      apiReport: {
        enabled: true,
        reportFileName: entry === '.' ? 'core' : path.basename(entry),
        reportFolder: `${root}/.ci/api`,
        reportTempFolder,
        // A type that is not exported is still part of the signatures that use it.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: { default: { logLevel: 'none' } } },
    },
  });
  if (!Extractor.invoke(config, { localBuild: !isCheck }).succeeded) process.exitCode = 1;
}
fs.rmSync(reportTempFolder, { recursive: true });
if (process.exitCode)
  console.error('The public types have changed. Run `npm run api`, and review the diff.');
