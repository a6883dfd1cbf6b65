import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

/** log₂ N, r and p: 32 MB for each hash. A stored hash names its own, so these can be raised. */
const COST = [15, 8, 3];
const SALT_BYTES = 16;
const HASH_BYTES = 32;

function derive(password: string, salt: Buffer, [logN, r, p]: number[]): Promise<Buffer> {
  const options = { N: 2 ** logN, r, p, maxmem: 256 * r * 2 ** logN };
  return new Promise((resolve, reject) => {
    // Keyboards differ in whether they compose accents.
    scrypt(password.normalize('NFC'), salt, HASH_BYTES, options, (error, hash) =>
      error ? reject(error) : resolve(hash),
    );
  });
}

function written(salt: Buffer, hash: Buffer): string {
  return ['scrypt', COST.join(','), salt.toString('base64'), hash.toString('base64')].join('$');
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(SALT_BYTES);
  return written(salt, await derive(password, salt, COST));
}

/** It takes as long without a stored hash, so that the time does not tell which users exist. */
export async function isPassword(password: string, stored: string | undefined): Promise<boolean> {
  const [, cost, salt, hash] = (stored ?? written(randomBytes(SALT_BYTES), randomBytes(HASH_BYTES))).split('$');
  const derived = await derive(password, Buffer.from(salt, 'base64'), cost.split(',').map(Number));
  return timingSafeEqual(derived, Buffer.from(hash, 'base64'));
}
