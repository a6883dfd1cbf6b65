/** For the text or an attribute of HTML or SVG. XML allows no control characters, even as references. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`).replace(/\p{Cc}/gu, '\ufffd');
}
