// Memoises what is parsed or compiled from a text. The formats of one kernel repeat each other a great deal.

/** Wraps a function so that it runs once for each text. It forgets all when the texts add up to `mostCharacters`. */
export function onceForEachText<Result extends object>(
  compute: (text: string) => Result,
  mostCharacters: number,
): (text: string) => Result {
  const known = new Map<string, Result>();
  let characters = 0;
  return (text) => {
    let result = known.get(text);
    if (result) return result;
    result = compute(text);
    if ((characters += text.length) > mostCharacters) {
      known.clear();
      characters = text.length;
    }
    known.set(text, result);
    return result;
  };
}
