/** Loads a package that is only ESM. Node's own `require` can, and Jest's cannot. */
export const requireEsm = globalThis.realProcess
  .getBuiltinModule('node:module')
  .createRequire(__filename);
