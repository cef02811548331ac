/** Installs the database libraries, unless they are up to date. Compiling better-sqlite3 takes minutes. */
const { execSync } = require('node:child_process');
const fs = require('node:fs');

const cwd = `${__dirname}/orms`;
const stamp = `${cwd}/node_modules/.installed`;
const wanted = process.version + fs.readFileSync(`${cwd}/package-lock.json`, 'utf8');

if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== wanted) {
  execSync('npm ci --ignore-scripts --no-audit --no-fund', { cwd, stdio: 'inherit' });
  execSync('npm rebuild better-sqlite3', { cwd, stdio: 'inherit' });
  fs.writeFileSync(stamp, wanted);
}
