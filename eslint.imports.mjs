import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';

const resolve = (from, specifier) =>
  ['.ts', '/index.ts']
    .map((ending) => path.resolve(from, '..', specifier) + ending)
    .find((file) => specifier.startsWith('.') && existsSync(file));

const importsOf = (file) =>
  ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.flatMap(({ fileName }) => resolve(file, fileName) ?? []);

function leadsTo(target, file, seen) {
  if (file === target) return true;
  if (seen.has(file)) return false;
  seen.add(file);
  return importsOf(file).some((next) => leadsTo(target, next, seen));
}

/** Forbids import circles. The published rules for this pass over imports of types. */
export const noCircle = {
  create: (context) => ({
    'ImportDeclaration, ExportNamedDeclaration[source], ExportAllDeclaration'(node) {
      const file = resolve(context.filename, node.source.value);
      if (file && leadsTo(context.filename, file, new Set())) {
        context.report({ node, message: 'This import leads back to this file.' });
      }
    },
  }),
};

const inSource = (file) => path.relative(`${import.meta.dirname}/src`, file).split(path.sep);

/** Holds each folder to the folders that `imports` lists for it, and keeps the engine's insides to itself. */
export const oneWay = (imports) => ({
  create: (context) => ({
    'ImportDeclaration, ExportNamedDeclaration[source], ExportAllDeclaration'(node) {
      const file = resolve(context.filename, node.source.value);
      const [from, ...rest] = inSource(context.filename);
      const [to, inside] = file ? inSource(file) : [from];
      if (rest.length === 0 || to === from) return;
      if (!imports[from]?.includes(to)) {
        context.report({ node, message: `${from} may not import from ${to}.` });
      } else if (to === 'engine' && inside !== 'index.ts' && inside !== 'mount') {
        context.report({ node, message: "Import it from the engine's index." });
      }
    },
  }),
});
