/** A map that does not keep its values alive. */
export class WeakValues<Key, Value extends object> {
  private readonly references = new Map<Key, WeakRef<Value>>();
  private readonly forget = new FinalizationRegistry<Key>((key) => this.get(key) ?? this.references.delete(key));

  get(key: Key): Value | undefined {
    return this.references.get(key)?.deref();
  }

  set(key: Key, value: Value): void {
    this.references.set(key, new WeakRef(value));
    this.forget.register(value, key);
  }
}
