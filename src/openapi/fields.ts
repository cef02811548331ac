/** Checks the objects in which OpenAPI's own fields stand beside ours. */
import { isObject } from '../shared/json-schema';
import { checkOptions, optional, rule, type Rule } from '../shared/options';

/** OpenAPI allows any field whose name begins with `x-`. */
export type Extensions = { [name: `x-${string}`]: unknown };

export const anObject = optional(rule('an object', isObject));

/** Refuses an unknown name as `checkOptions` does, but for the `x-` fields. */
export function checkFields(owner: string, fields: object, rules: Record<string, Rule>): void {
  const own = isObject(fields)
    ? Object.fromEntries(Object.entries(fields).filter(([name]) => !name.startsWith('x-')))
    : fields;
  checkOptions<Record<string, unknown>>(owner, own as Record<string, unknown>, rules);
}
