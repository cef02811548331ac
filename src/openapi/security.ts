/** An operation's `security`, from the guards that run before it. */
import type { Part } from '../audit/steps';
import { functionsOf } from '../engine';
import { descriptionOf, type Credentials } from '../engine/mount/descriptions';
import { unfold, type Notes } from '../shared/annotations';
import type { Json } from '../shared/json-schema';
import { Names } from './json';

/** A request must have all the schemes of one of these lists. An empty list is no credentials. */
export type Choices = readonly (readonly string[])[];

const isTagged = ({ tags }: { tags: readonly string[] }): boolean => tags.includes('auth');

/** The guards that a wrapper is or holds, less those that are parts of their own. Each has its ways in. */
export function guardsOf(notes: Notes): (Credentials & { name: string })[][] {
  const { name, parts = [] } = notes;
  if (!isTagged(notes)) return [];
  const { credentials } = descriptionOf(notes);
  if (credentials) return [credentials.map((each) => ({ name, ...each }))];
  if (parts.flatMap(unfold).some((part) => isTagged(part) && !part.optional)) return [];
  const entries = functionsOf(notes);
  const tagged = entries.length > 1 ? entries.filter(isTagged) : [];
  return (tagged.length > 0 ? tagged : [notes]).map((each) => [{ name: each.name }]);
}

export const distinct = (choices: Choices): Choices => [
  ...new Map(choices.map((names) => [names.toSorted().join(), names])).values(),
];

/** One document's `components.securitySchemes`. */
export class Security {
  readonly components = new Map<string, object>();
  private readonly names = new Names();

  constructor(private readonly given: Readonly<Record<string, object>>) {}

  choicesFor(parts: readonly Part[]): Choices {
    let choices: Choices = [[]];
    const meet = (ways: (Credentials & { name: string })[], mayBeSkipped?: boolean): void => {
      const own = [...ways.map((way) => [this.use(way)]), ...(mayBeSkipped ? [[]] : [])];
      choices = distinct(
        choices.flatMap((had) => own.map((more) => [...new Set([...had, ...more])])),
      );
    };
    for (const { notes, alwaysRuns, needsCredentials } of parts) {
      const { needsUser } = descriptionOf(notes);
      // An `authorize` that is tagged `auth` takes no credentials of its own, unless it has a scheme.
      const guards = needsUser && !Object.hasOwn(this.given, notes.name) ? [] : guardsOf(notes);
      for (const ways of guards) meet(ways, !alwaysRuns || notes.optional);
      if (!needsUser) continue;
      // With no guard before it, the user comes from middleware that we cannot tell from any other.
      if (choices.every((names) => names.length === 0)) meet([{ name: notes.name }], !alwaysRuns);
      else if (needsCredentials) choices = choices.filter((names) => names.length > 0);
    }
    return choices;
  }

  /** The `scopes` go to the schemes that have scopes. Where none has, OpenAPI reads them as roles. */
  show(choices: Choices, scopes: readonly string[] = []): Json[] {
    if (choices.every((names) => names.length === 0)) return [];
    const scoped = choices
      .flat()
      .filter((name) =>
        /^(?:oauth2|openIdConnect)$/.test(String((this.components.get(name) as Json).type)),
      );
    const scopesOf = (name: string): readonly string[] =>
      scoped.length === 0 || scoped.includes(name) ? scopes : [];
    return choices.map((names) => Object.fromEntries(names.map((name) => [name, scopesOf(name)])));
  }

  private use({ name, scheme: own }: Credentials & { name: string }): string {
    const scheme = Object.hasOwn(this.given, name) ? this.given[name] : own;
    if (scheme === undefined) {
      throw new Error(
        `The guard "${name}" has no security scheme. Give it one, as in ` +
          `schemes: { ${JSON.stringify(name)}: { type: 'http', scheme: 'bearer' } }.`,
      );
    }
    const key = this.names.nameFor(name, JSON.stringify(scheme));
    this.components.set(key, scheme);
    return key;
  }
}
