import { isDeepStrictEqual } from 'node:util';

const isRecord = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

function* fieldsThatDiffer(old, now, path = []) {
  if (isRecord(old) && isRecord(now)) {
    for (const key of new Set([...Object.keys(old), ...Object.keys(now)]))
      yield* fieldsThatDiffer(old[key], now[key], [...path, key]);
  } else if (!isDeepStrictEqual(old, now)) yield { field: path.join('.'), old, now };
}

/** `before` and `after` have what a program observed, by the name of each case. */
export const differencesBetween = (before, after) =>
  [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((name) =>
    [...fieldsThatDiffer(before[name], after[name])].map((difference) => ({
      name,
      ...difference,
      was: before[name],
      is: after[name],
    })),
  );

const covers = ({ name = /^/, field = /^/, only = () => true }, difference) =>
  name.test(difference.name) && field.test(difference.field) && only(difference);

/** The differences that no correction explains, a line each. */
export const unexplained = (differences, corrections) =>
  differences
    .filter((difference) => !corrections.some((correction) => covers(correction, difference)))
    .map(
      ({ name, field, old, now }) =>
        `${name} | ${field}: ${JSON.stringify(old)} became ${JSON.stringify(now)}`,
    );

/** A correction that explains nothing could hide a later break. */
export const unused = (differences, corrections) =>
  corrections
    .filter((correction) => !differences.some((difference) => covers(correction, difference)))
    .map(({ why }) => why);
