import { notesOf, type Link } from '../../shared/annotations';
import { callIt, type ListRules } from '../../shared/start-up-checks';
import { blueprintOf } from './blueprint';

export const wrapperRules: ListRules = {
  noun: 'wrapper',
  shape: '(next) => (req, res) => ...',
  refuse(member) {
    if (typeof member !== 'function') return undefined;
    if (notesOf(member as Link).side === 'client') {
      return 'is for a ClientChain. Server wrappers come from chainware/wrappers.';
    }
    if (member.length < 2) return undefined;
    if (member.length === 2) return 'is a handler. Pass it to then() or thenFunc().';
    return member.length === 4
      ? 'is an Express error handler: wrap it in fromExpressError().'
      : 'is Express middleware: wrap it in fromExpress().';
  },
  refuseResult(result, name) {
    if (result.length < 3 || blueprintOf(result)) return undefined;
    return `returned Express middleware. ${callIt(name)} If it is Express middleware, wrap it in fromExpress().`;
  },
};
