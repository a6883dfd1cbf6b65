import { ownNats, startService } from '../../packages/cli/test/processes.ts';
import { Client } from './accounts.ts';
import { scratchFolder } from './server.ts';

/** A nats-server and one worker, for tests whose coordinators differ in their settings. */
export async function ownCluster(t, workerEnv = {}) {
  const nats = await ownNats(t);
  await nats.start();
  const args = ['worker', '--nats', nats.address, '--data', scratchFolder(t), '--threads', '1'];
  const worker = startService(t, args, workerEnv);

  const spawnCoordinator = (env, address = nats.address) =>
    startService(t, ['coordinator', '--nats', address, '--data', scratchFolder(t), '--port', '0'], env);

  async function coordinator(env, address?) {
    const service = spawnCoordinator(env, address);
    const [url] = await Promise.all([service.ready(), worker.ready()]);
    return { ...service, client: new Client(url) };
  }
  return { natsAddress: nats.address, worker, spawnCoordinator, coordinator };
}
