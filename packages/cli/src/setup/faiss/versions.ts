/** The npm packages that go into the addon. */
export const VERSIONS = {
  'faiss-node': '0.5.1',
  'node-addon-api': '6.1.0',
  'node-api-headers': '1.9.0',
} as const;
