/** Finds an earlier route that takes a later one's requests, as `/users/:id` or `/users/ME` does those of `/users/me`. */
import type { Endpoint, PathItem } from './endpoints';
import { showTemplate } from './templates';

/** A path with more fixed segments than this is not looked at. */
const MAX_FIXED_SEGMENTS = 8;

/** This shape, and those that have a parameter in place of one or more of its fixed segments. */
function widerThan(shape: string): string[] {
  const words = shape.split('/').slice(1);
  if (words.filter((word) => word !== '{}').length > MAX_FIXED_SEGMENTS) return [shape];
  return words.reduce(
    (paths, word) =>
      paths.flatMap((path) => [...new Set([word, word && '{}'])].map((each) => `${path}/${each}`)),
    [''],
  );
}

export type Shadows = (method: string, endpoint: Endpoint) => Endpoint | undefined;

const shapeOf = ({ template }: Endpoint): string => showTemplate(template, []);

/** Whether the fixed segments of `earlier` match those of `later`, which they do but for their case. */
function hasSameCase(earlier: Endpoint, later: Endpoint): boolean {
  const words = shapeOf(later).split('/');
  const isStrict = (word: string): boolean =>
    earlier.route.segments.some(({ text, caseSensitive }) => caseSensitive && text === word);
  return shapeOf(earlier)
    .split('/')
    .every((word, at) => word === words[at] || !isStrict(word));
}

export function shadowsIn(items: readonly PathItem[]): Shadows {
  const byShape = new Map<string, PathItem[]>();
  for (const item of items) {
    const shape = item.path.replace(/\{[^}]*\}/g, '{}').toLowerCase();
    byShape.set(shape, [...(byShape.get(shape) ?? []), item]);
  }
  return (method, endpoint) =>
    widerThan(shapeOf(endpoint).toLowerCase())
      .flatMap((shape) => byShape.get(shape) ?? [])
      .flatMap((item) => item.methods.get(method) ?? [])
      .find(
        (other) =>
          other.order < endpoint.order &&
          shapeOf(other) !== shapeOf(endpoint) &&
          hasSameCase(other, endpoint) &&
          other.template.every((token) => typeof token === 'string' || !token.pattern),
      );
}
