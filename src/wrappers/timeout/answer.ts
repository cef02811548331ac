import onHeaders from 'on-headers';
import { answeredFrom, lifecycleOf, waitingIn } from '../../engine';
import { isClosed, isUpgraded } from '../../http/response-state';
import { recordError } from '../../response/answered-error';
import {
  forbidSuccess,
  isThrowing,
  problemFormat,
  sendProblem,
  type Format,
} from '../../response/problem';
import { lastOnConnection, TakeOver } from '../../response/take-over';
import { afterPromises, realTimeout } from '../../shared/natives';
import type { Request, Response } from '../../types/handlers';

export interface TimeoutOptions {
  /** Default: 503. */
  status?: number;
  /** The problem's `detail`. Default: "The request took too long." */
  message?: string;
  /**
   * With `'headers'`, the limit ends when the response begins, so that downloads and event streams run
   * on. Default: `'end'`.
   */
  until?: 'headers' | 'end';
}

/** How long the app's error handler has to answer a timeout that is thrown to it. */
const ERROR_HANDLER_MS = 1000;

/**
 * The answer to one request, should it time out. It is made on the way in, because it must reach the
 * client past whatever the code below wraps around the response.
 */
export class TimeoutAnswer {
  private readonly output: TakeOver;
  private readonly format: Format | undefined;
  private readonly turn: number;
  /** Whether the headers have come up to here. A hold below only says that they have gone. */
  private hasBegun = false;

  constructor(
    private readonly req: Request,
    private readonly res: Response,
    private readonly options: Required<TimeoutOptions>,
  ) {
    this.turn = lifecycleOf(res).turn;
    this.format = problemFormat.get(res);
    if (options.until === 'headers' || isThrowing(this.format)) {
      this.hasBegun = res.headersSent;
      if (!this.hasBegun) onHeaders(res, () => (this.hasBegun = true));
    }
    this.output = new TakeOver(res);
  }

  /** Whether the code below has ended the response. */
  get hasEnded(): boolean {
    return this.output.ended;
  }

  /** Whether the limit no longer applies, though the response is still open. */
  get isExempt(): boolean {
    return isUpgraded(this.res) || (this.options.until === 'headers' && this.hasBegun);
  }

  /** Below `throwProblems`, this throws the problem for the app's error handler. */
  send(limit: number): void {
    const { req, res, output, format } = this;
    const text = `No response after ${limit} ms, waiting in ${waitingIn(req, res)}.`;
    const error = new DOMException(text, 'TimeoutError');
    if (!isThrowing(format) || isClosed(res) || this.hasBegun) {
      return output.cutShort(error, () => this.write(error, format));
    }
    output.makeWay(error);
    this.keepErrorStatus();
    realTimeout(() => {
      if (!output.ended) output.cutShort(error, () => this.write(error, undefined));
    }, ERROR_HANDLER_MS).unref();
    this.write(error, format);
  }

  private write(error: Error, format: Format | undefined): void {
    const { res, options } = this;
    if (isClosed(res)) return;
    recordError(res, error);
    answeredFrom(res, this.turn, error);
    problemFormat.set(res, format);
    sendProblem(res, options.status, options.message, lastOnConnection(res));
  }

  /**
   * Once this turn of the event loop is over, the slow code may be the one to write, and nothing tells it
   * from an error handler. What it did will not be committed, so its reply must not look like a success.
   */
  private keepErrorStatus(): void {
    const { res, options } = this;
    afterPromises(() => {
      if (!res.headersSent) forbidSuccess(res, options.status);
    });
  }
}
