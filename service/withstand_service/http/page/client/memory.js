// What the browser keeps for the page. Where it refuses, being full or locked down, values last until a reload.

class Memory {
  #area;
  #unstored = new Map();

  constructor(area) {
    this.#area = area;
  }

  recall(name) {
    if (this.#unstored.has(name)) return this.#unstored.get(name);
    try {
      return JSON.parse(window[this.#area].getItem(`withstand.${name}`));
    } catch {
      return null;
    }
  }

  /** Null forgets. */
  keep(name, value) {
    try {
      if (value === null) window[this.#area].removeItem(`withstand.${name}`);
      else window[this.#area].setItem(`withstand.${name}`, JSON.stringify(value));
      this.#unstored.delete(name);
    } catch {
      this.#unstored.set(name, value);
    }
  }
}

export const browserMemory = new Memory("localStorage");
export const tabMemory = new Memory("sessionStorage");
