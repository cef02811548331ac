/** Spells the paths of Express 4 and 5 as OpenAPI's templates. */
import type { Segment } from '../audit/paths';

export interface PathParameter {
  readonly name: string;
  /** From Express 4's `:id(\d+)`. */
  readonly pattern?: string;
}

/** Text and parameters, in order. */
export type Template = readonly (string | PathParameter)[];

/** A path with more optional parts than give this many templates is left out. */
const MAX_TEMPLATES = 64;

/** Express 4's optional parameter takes the slash or the dot before it along. */
const OPTIONAL_PARAMETER = /\/?\.?:\w+(?:\([^()]*\))?\?/g;
const INNERMOST_GROUP = /(?<!\\)\{(?![\d,]+\})((?:[^{}\\]|\\.|\{[\d,]+\})*)\}/;
const TOKEN =
  /:(?:([$\p{ID_Continue}]+)|"([^"{}/\\]+)")(?:\(([^()/]*)\))?|\\([^{}?#\w])|([^\\{}()[\]*+?!|^<>#:])/guy;

/** The path with and without each optional part, shortest first. */
function expand(path: string): string[] | undefined {
  let paths = [path.replace(OPTIONAL_PARAMETER, (text) => `{${text.slice(0, -1)}}`)];
  while (paths.some((each) => INNERMOST_GROUP.test(each))) {
    const both = paths.flatMap((each) => ['', '$1'].map((to) => each.replace(INNERMOST_GROUP, to)));
    paths = [...new Set(both)];
    if (paths.length > MAX_TEMPLATES) return undefined;
  }
  return paths;
}

function tokenize(path: string): Template | undefined {
  const tokens = [...path.matchAll(TOKEN)];
  if (tokens.map(([text]) => text).join('') !== path) return undefined;
  // In Express 4, `:path(*)` and `:path(.+)` match slashes too.
  if (tokens.some(([, , , pattern = '']) => /\*|(?<!\\)\.(?![^[]*\])/.test(pattern)))
    return undefined;
  return tokens.map(([, bare, quoted, pattern, escaped, character]) => {
    const name = bare ?? quoted;
    return name === undefined ? ((escaped ?? character) as string) : { name, pattern };
  });
}

/** Whether every request for `other` matches `template` too. */
function takes(template: Template, other: Template): boolean {
  if (parametersOf(template).some(({ pattern }) => pattern)) return false;
  const [mine, theirs] = [template, other].map((each) => showTemplate(each, []).split('/')) as [
    string[],
    string[],
  ];
  return (
    mine.length === theirs.length &&
    mine.every((word, at) => word === theirs[at] || (word === '{}' && theirs[at] !== ''))
  );
}

/** `undefined` for what a template cannot say: a wildcard, a RegExp, a hidden path. */
export function templatesOf(
  segments: readonly Segment[],
  endsInSlash = false,
): Template[] | undefined {
  const path = segments.map(({ text }) => (text.startsWith('{/') ? text : `/${text}`)).join('');
  const templates = expand(path)?.map((each) =>
    tokenize(each.replace(/\/?$/, endsInSlash ? '/' : '') || '/'),
  );
  if (!templates?.every((each) => each !== undefined)) return undefined;
  // Express fills optional parts from the left, so in `{/:year}{/:month}` a lone value is the year.
  return templates.filter(
    (each, at) => !templates.slice(at + 1).some((later) => takes(later, each)),
  );
}

export const parametersOf = (template: Template): PathParameter[] =>
  template.filter((token) => typeof token !== 'string');

/** `names` replace those of the parameters. */
export function showTemplate(template: Template, names: readonly string[]): string {
  let index = 0;
  return template
    .map((token) => (typeof token === 'string' ? token : `{${names[index++] ?? ''}}`))
    .join('');
}

/** Of two parameters with one name, the later keeps it, as it does in `req.params`. */
export const uniqueNames = (template: Template): string[] =>
  parametersOf(template).map(({ name }, index, all) =>
    all.slice(index + 1).some((later) => later.name === name) ? `${name}_${index + 1}` : name,
  );
