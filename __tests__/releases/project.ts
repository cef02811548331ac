import fs from 'node:fs';
import os from 'node:os';
import { afterTest } from '../helpers/cleanup';
import { folderOf, root } from './releases';

export const EXPRESSES = { 'Express 5': 'express', 'Express 4': 'express4' };

/**
 * A user's project for the length of the test, with one build of chainware and one Express. It finds
 * every other package in this checkout.
 */
export function projectWith(version, express = 'express') {
  const outer = fs.realpathSync(fs.mkdtempSync(`${os.tmpdir()}/chainware-releases-`));
  afterTest(() => fs.rmSync(outer, { recursive: true }));
  fs.symlinkSync(`${root}/node_modules`, `${outer}/node_modules`);
  const folder = `${outer}/app`;
  for (const name of ['dist', 'package.json']) {
    const installed = `${folder}/node_modules/chainware/${name}`;
    fs.cpSync(`${folderOf(version)}/${name}`, installed, { recursive: true });
  }
  fs.mkdirSync(`${folder}/node_modules/@types`);
  for (const scope of ['', '@types/'])
    fs.symlinkSync(
      `${root}/node_modules/${scope}${express}`,
      `${folder}/node_modules/${scope}express`,
    );
  return folder;
}
