import { type Deferred, deferred } from './deferred.js';

/** Counts tasks that run side by side. It keeps nothing per task, as there may be one for every object. */
export class InFlight {
  #count = 0;
  #failure: { error: unknown } | undefined;
  #landing: Deferred<void> | undefined;

  add(task: Promise<unknown>): void {
    this.#count++;
    task.then(this.#land, this.#crash);
  }

  /** Throws the error of the first task that has failed by then. */
  async fewerThan(limit: number): Promise<void> {
    while (this.#count >= limit) {
      this.#landing ??= deferred();
      await this.#landing.promise;
    }
    if (this.#failure) throw this.#failure.error;
  }

  allLanded(): Promise<void> {
    return this.fewerThan(1);
  }

  readonly #land = (): void => {
    this.#count--;
    this.#landing?.resolve();
    this.#landing = undefined;
  };

  readonly #crash = (error: unknown): void => {
    this.#failure ??= { error };
    this.#land();
  };
}
