/** Finds an earlier route that takes a later one's requests, as `/users/:id` does those of `/users/me`. */
import type { Endpoint, PathItem } from './endpoints';
import { showTemplate } from './templates';

/** A path with more fixed segments than this is not looked at. */
const MAX_FIXED_SEGMENTS = 8;

/** The shapes that have a parameter in place of one or more of this one's fixed segments. */
function widerThan(shape: string): string[] {
  const words = shape.split('/').slice(1);
  if (words.filter((word) => word !== '{}').length > MAX_FIXED_SEGMENTS) return [];
  return words
    .reduce(
      (paths, word) =>
        paths.flatMap((path) =>
          [...new Set([word, word && '{}'])].map((each) => `${path}/${each}`),
        ),
      [''],
    )
    .slice(1);
}

export type Shadows = (method: string, endpoint: Endpoint) => Endpoint | undefined;

export function shadowsIn(items: readonly PathItem[]): Shadows {
  const byShape = new Map(items.map((item) => [item.path.replace(/\{[^}]*\}/g, '{}'), item]));
  return (method, { template, order }) =>
    widerThan(showTemplate(template, []))
      .flatMap((shape) => byShape.get(shape)?.methods.get(method) ?? [])
      .find(
        (other) =>
          other.order < order &&
          other.template.every((token) => typeof token === 'string' || !token.pattern),
      );
}
