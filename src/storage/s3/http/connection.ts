import type { OnReadOpts, Socket } from 'node:net';
import { KiB } from '../../../common/units.js';

/** Enough for a reply's head and a small object, and little to keep when nobody is reading yet. */
export const FIRST_READ_SIZE: number = 16 * KiB;

/** Whoever has the connection now. */
export interface Receiver {
  /** The bytes are gone once this returns. */
  receive(bytes: Buffer): void;
  /** Without an error, the other side closed it in good order. */
  closed(error?: Error): void;
  readonly isReading: boolean;
  /** The most that the next read should bring. */
  readonly readSize: number;
}

/** A socket that reads into memory which all the connections of a side share, so that a read leaves no garbage. */
export class Connection {
  receiver: Receiver | undefined;
  idleSince = 0;
  /** It does not keep the process alive. */
  isResting = false;
  /** Hand this to the socket as it is made. */
  readonly onread: OnReadOpts;
  #socket: Socket | undefined;
  #isPaused = false;

  constructor(scratch: Buffer) {
    const first = scratch.subarray(0, FIRST_READ_SIZE);
    this.onread = {
      buffer: () => {
        const size = this.receiver?.readSize ?? FIRST_READ_SIZE;
        return size === FIRST_READ_SIZE ? first : size >= scratch.length ? scratch : scratch.subarray(0, size);
      },
      callback: (size) => this.#receive(scratch.subarray(0, size)),
    };
  }

  get socket(): Socket {
    return this.#socket as Socket;
  }

  /** Inside a tunnel Node offers no `onread`, and the bytes come as events. */
  attach(socket: Socket, isTunnelled: boolean): this {
    this.#socket = socket;
    if (isTunnelled) socket.on('data', (bytes: Buffer) => this.#receive(bytes) || socket.pause());
    socket.on('error', (error) => this.#close(error));
    socket.on('end', () => this.#close());
    socket.on('close', () => this.#close(new Error('it was closed')));
    return this;
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.socket.resume();
  }

  #receive(bytes: Buffer): boolean {
    // Bytes that nobody asked for would pass for the next reply.
    if (this.receiver) this.receiver.receive(bytes);
    else this.socket.destroy();
    const isReading = this.receiver?.isReading ?? true;
    // TLS goes on giving what it has decrypted, also after a pause.
    if (isReading) this.resume();
    else this.#isPaused = true;
    return isReading;
  }

  #close(error?: Error): void {
    this.socket.destroy();
    this.receiver?.closed(error);
  }
}
