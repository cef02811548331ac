/** Joins the stock interceptors, which pass on an `Outgoing`, to all others, which pass on a Request. */
import { note } from '../../shared/annotations';
import { describe, mistake } from '../../shared/errors';
import type { Interceptor, Transport } from '../types';
import { keepWithBody } from './keep-alive';
import { Outgoing } from './outgoing';

/** What a stock interceptor is given, and gives. */
export interface Next {
  (request: Outgoing): Promise<Response>;
  /** The stock interceptors between here and fetch itself. Absent if anything else is there. */
  stockBelow?: readonly string[];
}

/** What is behind each Transport of ours. Two that meet need no Request between them. */
const behind = new WeakMap<Transport, Next>();

const isMessage = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && 'headers' in value;

export function toTransport(next: Next): Transport {
  const transport: Transport = async (request) => {
    if (!isMessage(request))
      mistake(`call next(request) with a Request, not ${describe(request)}.`);
    return keepWithBody(await next(new Outgoing(request)), request);
  };
  behind.set(transport, next);
  return transport;
}

/** `name` is what an error calls `transport`. */
export function toNext(name: string, transport: Transport): Next {
  const next: Next = async (outgoing) => {
    const request = outgoing.toRequest();
    const response = await transport(request);
    if (!isMessage(response))
      mistake(`${name} gave ${describe(response)}. It must return a Response.`);
    return keepWithBody(response, request);
  };
  return behind.get(transport) ?? next;
}

export function stock(name: string, layer: (next: Next) => Next, tags: string[] = []): Interceptor {
  const interceptor: Interceptor = (transport) => {
    const next = toNext('next', transport);
    const stockBelow = next.stockBelow && [name, ...next.stockBelow];
    return toTransport(Object.assign(layer(next), { stockBelow }));
  };
  return note(interceptor, { name, tags, side: 'client' });
}

/** Whether one of these stock interceptors, or code that we do not know, may be below. */
export const mayReach = ({ stockBelow }: Next, ...names: string[]): boolean =>
  stockBelow?.some((name) => names.includes(name)) ?? true;
