/** Hands out names that are unique and fit for statistics, as near to the source's as possible. */
export class Names {
  private readonly uses = new Map<string, number>();

  take(wanted: string): string {
    const base =
      wanted
        .replace(/[^\w.-]+/g, '_')
        .replace(/^[_.]+|_+$/g, '')
        .slice(0, 80) || 'root';
    let [name, uses] = [base, this.uses.get(base) ?? 0];
    while (this.uses.has(name)) name = `${base}_${++uses}`;
    this.uses.set(name, 1).set(base, Math.max(uses, 1));
    return name;
  }
}
