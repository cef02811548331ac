/** How many times `authorize`, or something tagged `auth`, has had a say in a request. A cache has to know. */
export class GuardCount {
  #count = 0;

  get count(): number {
    return this.#count;
  }

  guardRan(): void {
    this.#count += 1;
  }
}
