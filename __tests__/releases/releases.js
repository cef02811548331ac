const path = require('node:path');

/** The releases whose programs must keep working, and their commits. */
const RELEASES = { '0.3.0': '6ec156c', '0.4.0': '97d6808' };

const root = path.resolve(__dirname, '../..');

/** The built package: a release's whole tree, or for `source` this checkout. */
const folderOf = (version) =>
  version === 'source' ? root : `${root}/node_modules/.cache/chainware-${RELEASES[version]}`;

module.exports = { RELEASES, root, folderOf };
