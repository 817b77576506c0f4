// A persistent ring buffer holds the addresses of the boot before, while kallsyms is of this one.
// `last_boot_info` says where the kernel and each module were then; `_text` and /proc/modules say where they are now.

export class LastBoot {
  private earlier: { name: string; base: bigint }[] = [];
  private modules = new Map<string, bigint>();

  constructor(private readonly findKernelBase: () => bigint | undefined) {}

  parseInfo(text: string): void {
    const lines = [...text.matchAll(/^([\da-f]{1,16})[ \t]+(\S+)/gm)];
    this.earlier = lines.map(([, base, name]) => ({ name: name!, base: BigInt(`0x${base}`) }));
    this.earlier.sort((a, b) => Number(b.base - a.base));
  }

  parseModules(text: string): void {
    for (const line of text.split('\n')) {
      const [name = '', , , , , base = ''] = line.trim().split(/\s+/);
      if (/^0x[\da-f]{1,16}$/.test(base)) this.modules.set(name, BigInt(base));
    }
  }

  /** What to add to a recorded address. Undefined if it was in a module that is not loaded now. */
  shiftOf(address: bigint): bigint | undefined {
    const then = this.earlier.find(({ base }) => base <= address);
    if (!then) return 0n;
    if (then.name === '[kernel]' && !this.modules.has(then.name)) {
      const base = this.findKernelBase();
      if (base !== undefined) this.modules.set(then.name, base);
    }
    const now = this.modules.get(then.name);
    return now === undefined ? undefined : now - then.base;
  }
}
