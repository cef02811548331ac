import { HOLD, type Res } from '../../server/done';
import type { Holding } from './holding';
import { acknowledge, checkpoint, methodsOf, type Method } from './patch';

/** These throw once the headers have gone. */
const HEADER_METHODS = [
  'setHeader',
  'setHeaders',
  'appendHeader',
  'removeHeader',
  'writeEarlyHints',
  'writeContinue',
];

/** The right to answer in place of the code below, after which all that it writes goes nowhere. */
export class TakeOver {
  /** Whether the code below has ended the response. */
  ended = false;
  private taken = false;
  private readonly hold: Holding | undefined;
  private readonly undoPatches: () => void;

  /** Made before the code below runs, so that whatever it wraps around the output wraps ours. */
  constructor(private readonly res: Res) {
    const methods = methodsOf(res);
    const { writeHead, write, end } = methods;
    this.hold = res[HOLD] as Holding | undefined;
    methods.writeHead = (...args) =>
      this.taken && res.headersSent ? res : writeHead.apply(res, args);
    methods.write = (...args) => (this.taken ? (acknowledge(args), false) : write.apply(res, args));
    methods.end = (...args) => {
      if (this.taken) acknowledge(args);
      else end.apply(res, args);
      this.ended = true;
      return res;
    };
    this.undoPatches = checkpoint(res);
  }

  answer(write: () => void): void {
    const { res } = this;
    this.undoPatches();
    res[HOLD] = this.hold;
    write();
    // While it was held, a late `res.status(200)` could still change this answer.
    this.hold?.releaseAll();
    this.taken = true;
    const { statusCode } = res;
    Object.defineProperty(res, 'statusCode', {
      configurable: true,
      get: () => statusCode,
      set() {},
    });
    const methods = res as unknown as Record<string, Method | undefined>;
    for (const name of HEADER_METHODS) {
      const method = methods[name];
      if (method) methods[name] = (...args) => (res.headersSent ? res : method.apply(res, args));
    }
  }
}
