import { either, rule } from '../shared/options';

export type Origins = string | URL | readonly (string | URL)[];

function isOrigin(value: unknown): boolean {
  if ((typeof value !== 'string' && !(value instanceof URL)) || !URL.canParse(String(value)))
    return false;
  const { protocol, origin, href } = new URL(value);
  return /^https?:$/.test(protocol) && href === `${origin}/`;
}

export const someOrigins = either(
  rule("an origin with no path, such as 'https://api.example.com',", isOrigin),
  rule(
    'a list of one or more',
    (value) => Array.isArray(value) && value.length > 0 && value.every(isOrigin),
  ),
);

export const originOf = (url: string | URL): string => new URL(url).origin;

export const toOrigins = (origins: Origins): string[] => [origins].flat().map(originOf);
