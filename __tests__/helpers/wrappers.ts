import { until } from './wait';

/** A list of events, and wrappers that write to it. */
export function recorder() {
  const events = [];
  const tag = (name) => (next) => async (req, res) => {
    events.push(`${name} in`);
    try {
      await next(req, res);
      events.push(`${name} out ${res.statusCode}`);
    } catch (error) {
      events.push(`${name} failed ${error.message}`);
      throw error;
    }
  };
  const handler = (_req, res) => {
    events.push('handler');
    res.end('ok');
  };
  const expectEvents = async (...expected) => {
    await until(() => events.length >= expected.length).catch(() => {});
    expect(events).toEqual(expected);
  };
  return { events, tag, handler, expectEvents };
}

export const pass = (next) => (req, res) => next(req, res);

export const awaiting = (next) => async (req, res) => {
  await next(req, res);
};

export const ok = (_req, res) => res.end('ok');

export const reply = (res, status, body = '') => {
  res.statusCode = status;
  res.end(body);
};

export const boom = new Error('boom');

export const explode = () => {
  throw boom;
};
