function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const next = [i];
    for (let j = 1; j <= b.length; j++)
      next[j] = Math.min(row[j]! + 1, next[j - 1]! + 1, row[j - 1]! + +(a[i - 1] !== b[j - 1]));
    row = next;
  }
  return row[b.length]!;
}

/** "; did you mean 'x'?" for the nearest name, or '' if none is near. */
export function suggestion(typed: string, names: Iterable<string>): string {
  let best = { name: '', distance: Math.max(3, typed.length / 2) };
  for (const name of typed.length > 100 ? [] : new Set(names)) {
    if (Math.abs(name.length - typed.length) > best.distance) continue;
    const distance = editDistance(typed.toLowerCase(), name.toLowerCase());
    if (distance < best.distance) best = { name, distance };
  }
  return best.name && `; did you mean '${best.name}'?`;
}
