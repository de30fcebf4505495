import type { Connection } from './connection.js';
import type { Exchange, Peer } from './exchange.js';
import { HeaderReader } from './header-reader.js';

/** Servers close an idle connection after some five seconds, and a request must not race that. */
const MAX_IDLE_MS = 4000;
const DIALS_PER_TURN = 2;

/**
 * The connections to one server. A request takes whichever is first: one that comes back, or a new one. Few are
 * opened in one turn of the event loop. That holds back no idle thread, and spares a busy one the handshakes.
 */
export class Pool implements Peer {
  ignoresExpect = false;
  readonly headerReader: HeaderReader = new HeaderReader();
  readonly #dial: () => Promise<Connection>;
  /** The last to be used comes last. */
  readonly #idle: Connection[] = [];
  #waiting: Exchange[] = [];
  #dialing = 0;
  #nextTurn: NodeJS.Immediate | undefined;
  #resting: NodeJS.Immediate | undefined;

  constructor(dial: () => Promise<Connection>) {
    this.#dial = dial;
  }

  carry(exchange: Exchange): void {
    const connection = this.#takeIdle();
    if (connection) exchange.send(connection);
    else if (this.#waiting.push(exchange) > this.#dialing) this.#nextTurn ??= setImmediate(this.#dialSome);
  }

  release(connection: Connection): void {
    const next = this.#nextWaiting();
    if (next) {
      next.send(connection);
      return;
    }
    connection.idleSince = Date.now();
    this.#idle.push(connection);
    this.#resting ??= setImmediate(this.#rest);
  }

  close(): void {
    for (const exchange of this.#waiting.splice(0)) exchange.closed(new Error('it was closed while connecting'));
  }

  readonly #dialSome = (): void => {
    this.#waiting = this.#waiting.filter(({ isOver }) => !isOver);
    const lacking = this.#waiting.length - this.#dialing;
    this.#nextTurn = lacking > DIALS_PER_TURN ? setImmediate(this.#dialSome) : undefined;
    for (let count = 0; count < Math.min(lacking, DIALS_PER_TURN); count++) void this.#open();
  };

  /** Most connections are taken again in the turn that they came back in. The others must not keep the process alive. */
  readonly #rest = (): void => {
    this.#resting = undefined;
    for (let at = this.#idle.length - 1; this.#idle[at]?.isResting === false; at--) {
      const connection = this.#idle[at] as Connection;
      connection.isResting = true;
      connection.socket.unref();
    }
  };

  async #open(): Promise<void> {
    this.#dialing++;
    try {
      this.release(await this.#dial().finally(() => this.#dialing--));
    } catch (error) {
      if (this.#waiting.length > this.#dialing) this.#nextWaiting()?.closed(error as Error);
    }
  }

  #nextWaiting(): Exchange | undefined {
    while (this.#waiting[0]?.isOver) this.#waiting.shift();
    return this.#waiting.shift();
  }

  /** By the wall clock, which goes on while a Lambda is frozen. */
  #takeIdle(): Connection | undefined {
    const idle = this.#idle;
    const oldest = Date.now() - MAX_IDLE_MS;
    while (idle[0] && idle[0].idleSince < oldest) idle.shift()?.socket.destroy();
    let connection = idle.pop();
    while (connection?.socket.destroyed) connection = idle.pop();
    if (connection?.isResting) {
      connection.isResting = false;
      connection.socket.ref();
    }
    return connection;
  }
}
