import { execFile } from 'node:child_process';
import { delimiter, dirname } from 'node:path';

/** Resolves with what the program printed. Rejects with one line that says why it failed. */
export function runProgram(file: string, args: string[], options: { seconds: number; cwd?: string }): Promise<string> {
  const path = [process.env.PATH, dirname(process.execPath)].filter(Boolean).join(delimiter);
  const env = { ...process.env, PATH: path, NODE_OPTIONS: '' };
  const limits = { timeout: options.seconds * 1000, killSignal: 'SIGKILL' as const };
  return new Promise((resolve, reject) => {
    const child = execFile(file, args, { cwd: options.cwd, env, ...limits }, (error, stdout, stderr) => {
      process.off('exit', abandon);
      if (!error) resolve(stdout);
      else if (error.killed) reject(new Error(`${file} gave no answer in ${options.seconds} s`));
      else if (error.code === 'ENOENT') reject(new Error(`${file} was not found`));
      else reject(new Error(gist(stderr) ?? `${file} ended with ${error.signal ?? error.code}`));
    });
    // A server that is stopped during set-up exits without waiting for it.
    const abandon = (): void => void child.kill();
    process.on('exit', abandon);
  });
}

function gist(output: string): string | undefined {
  const lines = output.split('\n').map((line) => line.trim());
  return lines.find((line) => /^(npm (error|ERR!)|\w*Error\b)/.test(line)) ?? lines.find(Boolean);
}
