import { StateFile } from '../../transfer/resume/state-file.js';
import type { Lock } from './index.js';

/** A state file that is left alone once the lock is lost. */
export class LockedFile extends StateFile {
  readonly #lock: Lock;

  constructor(lock: Lock, ...file: ConstructorParameters<typeof StateFile>) {
    super(...file);
    this.#lock = lock;
  }

  override async write(text: string): Promise<void> {
    if (!this.#lock.isLost) await super.write(text);
  }

  override async remove(): Promise<void> {
    if (!this.#lock.isLost) await super.remove();
  }
}
