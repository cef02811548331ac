/** What RFC 9111 and RFC 5861 allow a cache to do with one reply. */
import { Outgoing } from '../call/outgoing';
import { Directives, isSameTag, listOf, secondsOf, timeOf, type Fields } from './fields';

/** A reply, less its body. */
export interface Head {
  readonly status: number;
  readonly statusText: string;
  readonly headers: Fields;
  /** When the request for it went out, in milliseconds since the epoch. Its age counts from then. */
  readonly requestedAt: number;
}

/** These may be stored, and guessed to be fresh, without saying so. */
const HEURISTIC = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]);

/** Those of RFC 9110, for `must-understand`. */
const isDefined = (status: number): boolean =>
  /^(?:20[0-5]|30[0-378]|40\d|41[0-7]|42[126]|50[0-5])$/.test(String(status));

/** The longest that a reply which gives no lifetime is fresh, in seconds. An `immutable` one gets all of it. */
const MAX_GUESS = 24 * 60 * 60;

/** What a request asks of a cache. `Pragma` counts only in place of `Cache-Control`. */
export const wishesOf = ({ headers }: Outgoing): Directives =>
  new Directives(
    headers.get('cache-control') ??
      (/\bno-cache\b/i.test(`${headers.get('pragma')}`) ? 'no-cache' : ''),
  );

export class Policy {
  private readonly says: Directives;

  constructor(
    private readonly head: Head,
    private readonly shared: boolean,
  ) {
    this.says = new Directives(head.headers['cache-control']);
  }

  /** In seconds. As RFC 9111 section 5.1 says, only the first member of `Age` counts, and only if it is valid. */
  get age(): number {
    const { headers, requestedAt } = this.head;
    return (secondsOf(listOf(headers.age)[0]) ?? 0) + Math.max(0, Date.now() - requestedAt) / 1000;
  }

  /** The age up to which it is fresh. */
  get lifetime(): number {
    return this.explicitLifetime ?? this.guessedLifetime;
  }

  /** For how many seconds it has been stale; below 0 while it is fresh. */
  get staleness(): number {
    return this.age - this.lifetime;
  }

  /** The longest that it may be served stale, in seconds. */
  get staleWindow(): number {
    return Math.max(this.windowFor('stale-while-revalidate'), this.windowFor('stale-if-error'));
  }

  /** Whether a request that had waited for it could be served with no word from the server. */
  get servesOthers(): boolean {
    return !this.says.has('no-cache') && this.staleness < this.windowFor('stale-while-revalidate');
  }

  /** The headers that ask the server whether it is still good. */
  get validators(): Record<string, string | undefined> | undefined {
    const { etag, 'last-modified': modified } = this.head.headers;
    return etag || modified ? { 'if-none-match': etag, 'if-modified-since': modified } : undefined;
  }

  isStorable(request: Outgoing): boolean {
    const { says, shared } = this;
    const { status, headers } = this.head;
    // We keep no parts of a reply, and these two answer only the request's own conditions.
    if (status < 200 || [206, 304, 412, 416].includes(status) || status > 599) return false;
    if (says.has('must-understand') ? !isDefined(status) : says.has('no-store')) return false;
    if (listOf(headers.vary).includes('*') || (shared && says.has('private'))) return false;
    const isForOne = shared && request.headers.has('authorization');
    if (isForOne && !says.has('public', 's-maxage', 'must-revalidate')) return false;
    return this.explicitLifetime !== undefined || this.mayGuess;
  }

  /** Whether it may be served with no word from the server. */
  satisfies(wishes: Directives): boolean {
    if (!this.isAcceptable(wishes)) return false;
    const allowed = this.mayBeStale ? (wishes.seconds('max-stale', Infinity) ?? 0) : 0;
    return this.staleness + (wishes.seconds('min-fresh') ?? 0) < allowed;
  }

  servesWhileRevalidating(wishes: Directives): boolean {
    const mustBeFresh = wishes.has('max-age', 'min-fresh');
    return (
      this.isAcceptable(wishes) &&
      !mustBeFresh &&
      this.staleness < this.windowFor('stale-while-revalidate')
    );
  }

  servesOnError(wishes: Directives): boolean {
    const asked = this.mayBeStale ? wishes.seconds('stale-if-error') : undefined;
    const window = asked ?? (this.isAcceptable(wishes) ? this.windowFor('stale-if-error') : 0);
    return window > 0 && this.staleness < window;
  }

  /** Whether the caller's own conditions say that it has this reply. */
  isKnownTo({ headers }: Outgoing): boolean {
    const { etag, date, 'last-modified': modified = date } = this.head.headers;
    const tags = headers.get('if-none-match');
    if (this.head.status !== 200) return false;
    if (tags !== null)
      return listOf(tags).some((tag) => tag === '*' || (etag && isSameTag(tag, etag)));
    const since = timeOf(headers.get('if-modified-since') ?? undefined);
    return since !== undefined && (timeOf(modified) ?? this.head.requestedAt) <= since;
  }

  /** Whether a 304 to our own conditions is about this reply. It need not repeat the validator. */
  isConfirmedBy({ headers }: Response): boolean {
    const { etag, 'last-modified': modified } = this.head.headers;
    const [newTag, newDate] = [headers.get('etag'), headers.get('last-modified')];
    if (etag && newTag) return isSameTag(etag, newTag);
    return !modified || !newDate || (timeOf(modified) ?? modified) === (timeOf(newDate) ?? newDate);
  }

  private isAcceptable(wishes: Directives): boolean {
    if (this.says.has('no-cache') || wishes.has('no-cache')) return false;
    return this.age < (wishes.seconds('max-age') ?? Infinity);
  }

  private get mayBeStale(): boolean {
    const { says, shared } = this;
    return (
      !says.has('no-cache', 'must-revalidate') &&
      !(shared && says.has('proxy-revalidate', 's-maxage'))
    );
  }

  private windowFor(directive: string): number {
    return this.mayBeStale ? (this.says.seconds(directive) ?? 0) : 0;
  }

  private get date(): number {
    return timeOf(this.head.headers.date) ?? this.head.requestedAt;
  }

  /** An `Expires` that cannot be read is in the past. */
  private get explicitLifetime(): number | undefined {
    const { expires } = this.head.headers;
    const given =
      (this.shared ? this.says.seconds('s-maxage') : undefined) ?? this.says.seconds('max-age');
    if (given !== undefined || expires === undefined) return given;
    return Math.max(0, (timeOf(expires) ?? 0) - this.date) / 1000;
  }

  private get mayGuess(): boolean {
    return HEURISTIC.has(this.head.status) || this.says.has('public', 'private');
  }

  /** A tenth of the time for which it had not changed. */
  private get guessedLifetime(): number {
    const { pragma, 'cache-control': control, 'last-modified': modified } = this.head.headers;
    if (!this.mayGuess || (control === undefined && /\bno-cache\b/i.test(`${pragma}`))) return 0;
    const unchangedFor = (this.date - (timeOf(modified) ?? this.date)) / 1000;
    return this.says.has('immutable')
      ? MAX_GUESS
      : Math.min(Math.max(0, unchangedFor / 10), MAX_GUESS);
  }
}
