/** `npm run test:releases`: builds each release from git history, and then runs this folder's tests. */
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { RELEASES, root, folderOf } = require('./releases');

const git = (...args) =>
  execFileSync('git', args, { cwd: root, stdio: 'pipe', maxBuffer: 2 ** 28 });

function isInHistory(commit) {
  try {
    git('cat-file', '-e', `${commit}^{commit}`);
    return true;
  } catch {
    return false;
  }
}

function build(version) {
  const folder = folderOf(version);
  if (fs.existsSync(folder)) return;
  // A build that is broken off must not pass for a whole one next time.
  const cwd = `${folder}.partial`;
  fs.rmSync(cwd, { recursive: true, force: true });
  fs.mkdirSync(cwd, { recursive: true });
  execFileSync('tar', ['-x'], { cwd, input: git('archive', RELEASES[version]) });
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--noCheck'], { cwd });
  fs.renameSync(cwd, folder);
}

const missing = Object.keys(RELEASES).filter((version) => !isInHistory(RELEASES[version]));
if (missing.length > 0) {
  console.log(
    `test:releases could not run: this copy has no git history for ${missing.join(' and ')}. ` +
      'Use a full clone, or run `git fetch --unshallow`.',
  );
} else {
  Object.keys(RELEASES).forEach(build);
  const only = process.argv.length > 2 ? process.argv.slice(2) : [''];
  require('jest').run([
    ...only.map((name) => `__tests__/releases/${name}`),
    '--testPathIgnorePatterns=/node_modules/',
  ]);
}
