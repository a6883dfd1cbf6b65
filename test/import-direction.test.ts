import { join } from 'node:path';
import { Linter } from 'eslint';
import t from 'tap';
import { importDirection } from '../scripts/import-direction.js';
import { repository } from './support/test-data.ts';

function objections(workspace, code) {
  const config = { plugins: { shoal: { rules: { direction: importDirection } } }, rules: { 'shoal/direction': 2 } };
  const messages = new Linter({ cwd: repository }).verify(code, config, join(repository, workspace, 'src/file.js'));
  return messages.map(({ message }) => message);
}

t.test('an import that runs against the design is an error, in every form', async (t) => {
  t.strictSame(objections('packages/shard', "import '@shoal/fulltext'; import 'lmdb'; import './own.js';"), []);
  t.strictSame(objections('packages/core', "export * from '@shoal/analysis';"), ['core may not import analysis']);
  t.strictSame(objections('services/coordinator', "await import('@shoal/worker');"), [
    'coordinator may not import worker',
  ]);
  t.strictSame(objections('services/worker', "import { connect } from 'nats';"), ['only bus may import nats']);
  t.strictSame(objections('packages/bus', "export { x } from '../../shard/src/index.js';"), [
    'import another workspace by its name',
  ]);
});
