import { hasNotes, isFactory, notesOf, unfold, type Link } from './annotations';
import { describe, mistake } from './errors';

/** Each layer costs stack frames on every request; this many are safe on Node's default stack. */
export const MAX_LAYERS = 1000;

/** What differs between the server's lists and the client's. */
export interface ListRules {
  /** What a member of the list is called. */
  readonly noun: string;
  /** The shape of one, in code. */
  readonly shape: string;
  /** What is wrong with a would-be member, and the cure, if the list knows better than we do. */
  readonly refuse?: (member: unknown) => string | undefined;
  /** The same for the function that a member returned. */
  readonly refuseResult?: (result: Link, name: string) => string | undefined;
}

export const callIt = (name: string): string =>
  name === 'anonymous' || name === 'handler'
    ? 'If it is a factory, call it, and pass what it returns.'
    : `If it is a factory, call it: write ${name}(), not ${name}.`;

function place({ noun }: ListRules, member: unknown, index: number): string {
  const name = typeof member === 'function' ? ` (${notesOf(member as Link).name})` : '';
  return `${noun} ${index + 1}${name}`;
}

function faultOf(rules: ListRules, member: unknown): string | undefined {
  if (typeof member === 'function' && isFactory(member)) {
    return `is a factory. Call it: write ${member.name}(), not ${member.name}.`;
  }
  const refusal = rules.refuse?.(member);
  if (refusal !== undefined || typeof member === 'function') return refusal;
  if (Array.isArray(member)) return 'is an array. Spread it: ...list.';
  if (typeof (member as { extend?: unknown } | null | undefined)?.extend === 'function') {
    return 'is a chain. Add it with extend().';
  }
  return `is ${describe(member)}. Pass a function of the form ${rules.shape}.`;
}

export function checkMembers(rules: ListRules, list: readonly unknown[]): asserts list is Link[] {
  list.forEach((member, index) => {
    const fault = faultOf(rules, member);
    if (fault !== undefined) mistake(`${place(rules, member, index)} ${fault}`);
  });
}

export function checkDepth(layers: number): void {
  if (layers > MAX_LAYERS) {
    mistake(
      `${layers} layers are more than the limit of 1,000. ` +
        'Check for a loop that keeps appending, or split the work between routes.',
    );
  }
}

/** Enforces the depth limit and every `after` rule, also inside `compose` and `when`. */
export function checkOrder(rules: ListRules, list: readonly Link[]): void {
  const claims = new Map<string, string>();
  let layers = 0;
  list.forEach((member, index) => {
    for (const notes of unfold(member)) {
      const { name, tags, after, parts } = notes;
      const here = `${rules.noun} ${index + 1} (${name})`;
      for (const tag of tags) {
        const early = claims.get(tag);
        if (early === undefined) continue;
        mistake(
          `${early} must come after every ${rules.noun} tagged "${tag}", but ${here} ` +
            `comes later. Move ${name} before it.`,
        );
      }
      for (const tag of after) if (!claims.has(tag)) claims.set(tag, here);
      if (parts === undefined || 'fork' in notes) layers += 1;
    }
  });
  checkDepth(layers);
}

/** No handler calls its only parameter `next`, so this is what an uncalled factory returned. */
function isWrapper(result: Link): boolean {
  if (hasNotes(result)) return true;
  if (result.length !== 1) return false;
  return /^(?:function\b[^(]*)?\(?\s*next\s*(?:\)|=>)/.test(
    Function.prototype.toString.call(result),
  );
}

/** Calls a member with its `next`, which happens once for each mount, and checks the result. */
export function wrap<H>(rules: ListRules, member: Link, index: number, next: H): H {
  const here = (): string => place(rules, member, index);
  const { name } = notesOf(member);
  const form = `It must have the form ${rules.shape}.`;
  let result: unknown;
  try {
    result = member(next as never);
  } catch (error) {
    const reason = error instanceof Error ? error.message : describe(error);
    mistake(`${here()} threw when it was given next: ${reason}\n${form} ${callIt(name)}`, error);
  }
  if (typeof result !== 'function') mistake(`${here()} returned ${describe(result)}. ${form}`);
  if (result !== next && isWrapper(result as Link)) {
    mistake(`${here()} returned another ${rules.noun}. ${callIt(name)}`);
  }
  const refusal = rules.refuseResult?.(result as Link, name);
  if (refusal !== undefined) mistake(`${here()} ${refusal}`);
  return result as H;
}
