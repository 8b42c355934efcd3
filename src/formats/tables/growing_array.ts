/** A typed array that grows with what has been read, and so never by what a file claims. */
export class GrowingArray<Values extends Float64Array | Int32Array> {
  length = 0;
  #values: Values;

  constructor(readonly Type: new (length: number) => Values) {
    this.#values = new Type(8);
  }

  push(value: number): void {
    if (this.length === this.#values.length) {
      const larger = new this.Type(2 * this.length);
      larger.set(this.#values);
      this.#values = larger;
    }
    this.#values[this.length++] = value;
  }

  view(): Values {
    return this.#values.subarray(0, this.length) as Values;
  }
}
