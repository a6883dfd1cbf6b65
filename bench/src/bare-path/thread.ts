export default function search(): string {
  return '{"results":[]}';
}
