import path from 'node:path';
import ts from 'typescript';

export const root = path.resolve(__dirname, '../..');

/** Type-checks files as a strict user's project would; `sources` maps made-up paths to their text. */
export function compile(files, sources = {}, paths = {}) {
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node20,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
    paths: {
      chainware: [`${root}/src/index.ts`],
      'chainware/*': [`${root}/src/*/index.ts`],
      ...paths,
    },
  };
  const host = ts.createCompilerHost(options);
  const { readFile, fileExists } = host;
  host.readFile = (name) => sources[name] ?? readFile(name);
  host.fileExists = (name) => name in sources || fileExists(name);
  const program = ts.createProgram([...files, ...Object.keys(sources)], options, host);
  return ts.getPreEmitDiagnostics(program).map((each) => ts.formatDiagnostic(each, host));
}
