/** What a wrapper says of itself, for the audit and for the API's document. It changes no behaviour. */

/** One way past an auth wrapper. */
export interface Credentials {
  /** The name of the wrapper that takes them, if that is one of an `anyOf`. */
  readonly name?: string;
  /** As OpenAPI spells a security scheme. Absent if only the app knows. */
  readonly scheme?: Readonly<Record<string, string>>;
}

export interface Description {
  /** The statuses of the problems that it may answer with. */
  readonly refuses?: readonly number[];
  /** Any one of these will do. */
  readonly credentials?: readonly Credentials[];
  /** It refuses a request that has no user. */
  readonly needsUser?: boolean;
  /** The field of `req` that it sets to a value of the app's. */
  readonly sets?: string;
  /** The path parameters that it refuses a request without. */
  readonly requiredParams?: readonly string[];
  /** It is a wrapper that was given straight to Express, where it cannot run. */
  readonly isMisplaced?: boolean;
  /** The schema for each part of the request. */
  readonly schemas?: Readonly<Record<string, unknown>>;
  readonly contentTypes?: readonly string[];
  readonly methods?: readonly string[];
  /** The problems below it have the app's own format. */
  readonly formatsProblems?: boolean;
  /** What was given to `operation`. */
  readonly operation?: object;
}

export const descriptionOf = (notes: { facts?: Description }): Description => notes.facts ?? {};
