/** Runs a schema on a reply's JSON: at once, and so that fields which it does not name are dropped. */
import { isOptional } from '../../shared/json-schema';
import { isThenable } from '../../shared/thenable';
import { isRecord } from '../validate/is-record';
import { keysOf, toFieldErrors, valueAt } from '../validate/issues';
import { readSchema } from '../validate/read-schema';
import { checkNow, type Issue, type Result, type Schema } from '../validate/schema';
import type { Shape } from '../validate/shape';
import { toDate } from '../validate/text';

/** The schema's output, or why there is none. A fault has no value of the reply's. */
export type Checked = { value: unknown } | { fault: string };

const MAX_PATHS = 10;

interface Libraries extends Schema {
  onDeepUndeclaredKey(behaviour: 'delete'): Schema;
  prefs(options: object): Libraries;
  required(): Schema;
  validateSync(value: unknown, options: object): unknown;
}

/** yup's `~standard.validate` is always async, and takes no options. */
function checkYup(schema: Libraries, value: unknown): Result {
  try {
    return { value: schema.validateSync(value, { stripUnknown: true }) };
  } catch (error) {
    const { name, path } = error as Error & { path?: string };
    if (name !== 'ValidationError') throw error;
    return { issues: [{ message: '', path: path ? [path] : [] }] };
  }
}

/** A form of the schema that drops unnamed fields, if its library has one. */
export function stripping(given: Schema): Schema | undefined {
  const schema = given as Libraries;
  switch (schema['~standard'].vendor) {
    case 'zod':
    case 'valibot':
      return schema;
    case 'joi': {
      const strips = schema.prefs({ stripUnknown: { objects: true } });
      return isOptional(schema) ? strips : strips.required();
    }
    case 'yup':
      return { '~standard': { validate: (value) => checkYup(schema, value) } };
    case 'arktype':
      try {
        return schema.onDeepUndeclaredKey('delete');
      } catch {
        // arktype refuses this for a union whose choices it could then not tell apart.
        return undefined;
      }
    default:
      return undefined;
  }
}

const insideOf = ({ fields, otherFields, firstItems, items }: Shape): Shape[] =>
  [...fields.values(), otherFields, ...firstItems, items].filter((each) => each !== undefined);

function hasDates(root: Shape): boolean {
  const shapes = new Set([root]);
  for (const shape of shapes) for (const each of insideOf(shape)) shapes.add(each);
  return [...shapes].some(({ types }) => types.has('date'));
}

/** Makes a `Date` again of each text where the shape asks for one. It changes `value` in place. */
function withDates(value: unknown, shape: Shape | undefined): unknown {
  if (shape === undefined) return value;
  if (typeof value === 'string')
    return (shape.types.has('date') && !shape.takesText(value) && toDate(value)) || value;
  if (Array.isArray(value))
    return value.map((item, at) => withDates(item, shape.firstItems[at] ?? shape.items));
  if (isRecord(value)) {
    for (const name of Object.keys(value))
      value[name] = withDates(value[name], shape.fields.get(name) ?? shape.otherFields);
  }
  return value;
}

/** Where there is no shape, as for zod 3 or bare valibot, only the issues show where a date may be wanted. */
function withDatesAt(issues: readonly Issue[], value: unknown): unknown {
  const root = { value };
  for (const issue of issues) {
    const keys = ['value', ...keysOf(issue)];
    const text = valueAt(root, keys);
    const date = typeof text === 'string' && toDate(text);
    if (date) Reflect.set(valueAt(root, keys.slice(0, -1)) as object, keys.at(-1) as string, date);
  }
  return root.value;
}

/** `schema` is what `stripping` has made of `given`. */
export function checkerOf(given: Schema, schema: Schema): (json: unknown) => Checked {
  const { textShape: shape } = readSchema(given);
  const dates = shape && hasDates(shape) ? shape : undefined;
  return (json) => {
    const value = withDates(json, dates);
    const result = checkNow(schema, value);
    if (isThenable(result)) {
      result.then(undefined, () => {});
      return { fault: 'its schema is async, and a reply cannot wait' };
    }
    const { issues, value: output } = result.issues
      ? (checkNow(schema, withDatesAt(result.issues, value)) as Result)
      : result;
    if (!issues) return { value: output };
    const paths = new Set(toFieldErrors('body', issues, value).map(({ path }) => path));
    return { fault: `it fails its schema at ${[...paths].slice(0, MAX_PATHS).join(', ')}` };
  };
}
