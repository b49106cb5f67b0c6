const FIT = /^[a-z\d][\w.-]{0,78}[a-z\d]$/i;

function madeFit(wanted: string): string {
  const name = wanted.replace(/[^\w.-]+/g, '_').replace(/^[_.]+|(?<!_)_+$/g, '');
  return name.slice(0, 80) || 'root';
}

/** Hands out names that are unique and fit for statistics, as near to the source's as possible. */
export class Names {
  private readonly uses = new Map<string, number>();

  take(wanted: string): string {
    const base = FIT.test(wanted) ? wanted : madeFit(wanted);
    let uses = this.uses.get(base);
    let name = base;
    if (uses !== undefined) {
      while (this.uses.has(name)) name = `${base}_${++uses}`;
      this.uses.set(base, uses);
    }
    this.uses.set(name, 1);
    return name;
  }

  giveBack(name: string): void {
    this.uses.delete(name);
  }
}
