import { stateOf } from '../engine';
import { setMark } from '../engine/mount/blueprint';
import { isExpressApp } from '../http/express-internals';
import {
  annotate as annotateWrapper,
  notesOf,
  type Annotations,
  type Link,
} from '../shared/annotations';
import { checkNoMore } from '../shared/options';

/**
 * Returns a copy of a wrapper, or of plain Express middleware, with a name, tags and order rules. Tags
 * and rules add to those it has.
 *
 * @example
 * const requireLogin = annotate(passport.authenticate('bearer'), { name: 'login', tags: ['auth'] });
 * const audit = annotate(auditTrail, { after: ['auth'] });
 * new Chain(audit, fromExpress(requireLogin)); // throws: audit must come after login
 */
export function annotate<W extends Link>(wrapper: W, annotations: Annotations): W;
export function annotate<M extends CallableFunction>(middleware: M, annotations: Annotations): M;
export function annotate(original: Link, annotations: Annotations, ...more: unknown[]): unknown {
  checkNoMore('annotate', more, 'Annotate each function by itself.');
  // One parameter makes a wrapper. With none declared it may be either, and the copy serves as both.
  if (typeof original !== 'function' || original.length === 1) {
    return Object.assign(annotateWrapper(original, annotations), original);
  }
  const copy = annotateWrapper(original, annotations, (_req, res) => {
    // A cache further on has to know that this request is somebody's.
    if (tags.includes('auth')) stateOf(res as never).admissions.guardRan();
  });
  const { name, tags } = notesOf(copy);
  // Middleware may have methods of its own. With an app's, Express would go around the copy.
  if (!isExpressApp(original)) Object.assign(copy, original);
  return setMark(copy, { name, tags, original });
}
