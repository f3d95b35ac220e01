/** Something that happens once, and that one thread may wait for. */
export class Signal<Value = void> {
  isFired = false;
  value: Value | undefined;
  onFire: (() => void) | undefined;

  /** Returns false if it had fired already. */
  fire(value: Value): boolean {
    if (this.isFired) return false;
    this.isFired = true;
    this.value = value;
    this.onFire?.();
    return true;
  }
}
