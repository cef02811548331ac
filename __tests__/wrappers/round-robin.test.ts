import { Chain } from 'chainware';
import { roundRobin } from 'chainware/wrappers';
import { hosts, serve } from '../helpers/hosts';
import { boom } from '../helpers/wrappers';

describe.each(hosts)('on %s', (_name, host) => {
  test('roundRobin takes turns, and passes failures on', async () => {
    const say = (text) => (_req, res) => res.end(text);
    const site = await serve(
      host,
      new Chain().then(
        roundRobin(say('a'), (_q, _s, next) => next(boom), new Chain().then(say('c'))),
      ),
    );
    for (const expected of ['a', 500, 'c', 'a']) await site.get('/').expect(expected);
    expect(site.errors()).toEqual([boom]);
  });
});
