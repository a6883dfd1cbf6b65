/** A value in the browser's storage. Where storage is blocked, it lasts as long as the page. */
export class Kept {
  private readonly area: 'localStorage' | 'sessionStorage';
  private readonly name: string;
  private value: string = '';

  constructor(area: 'localStorage' | 'sessionStorage', name: string) {
    this.area = area;
    this.name = `shoal.${name}`;
  }

  get(): string {
    try {
      return window[this.area].getItem(this.name) ?? this.value;
    } catch {
      return this.value;
    }
  }

  set(value: string): void {
    try {
      window[this.area].setItem(this.name, value);
    } catch {
      this.value = value;
    }
  }
}
