// eslint-disable-next-line @typescript-eslint/no-extraneous-class -- A subclass puts its fields on the given object.
class Existing {
  constructor(node: object) {
    return node;
  }
}

/**
 * Works the function out once for each node. The result is kept in a private field that is added to the node: as
 * invisible as an entry of a WeakMap, but a million of those slow down every garbage collection.
 */
export function remembering<Node extends object, Result>(compute: (node: Node) => Result): (node: Node) => Result {
  class Remembered extends Existing {
    readonly #result: Result;

    constructor(node: Node, result: Result) {
      super(node);
      this.#result = result;
    }

    static of(node: Node): Result {
      return #result in node ? node.#result : new Remembered(node, compute(node)).#result;
    }
  }
  return Remembered.of;
}
