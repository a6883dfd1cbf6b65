import { ShoalClient, ShoalClientError, type ClientOptions, type Replies } from '@shoal/client';
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import { Kept } from './kept.js';

export const AUTH_IS_ON = document.documentElement.dataset.auth === 'on';

/** For this tab only. The server takes no cookie, so no other page can act in the user's name. */
export const credential = new Kept('sessionStorage', 'token');

/** The event that asks for a new login. */
export const EXPIRED = 'shoal-expired';

export interface Session {
  config: Replies['describeConfig'];
  /** Absent while authentication is off. */
  username?: string;
  isAdmin: boolean;
  /** The server's mode allows changes. The user's rights may not. */
  writable: boolean;
}

export function clientWith(token: ClientOptions['token']): ShoalClient {
  // Relative to the page, so that a proxy may serve both under a prefix.
  return new ShoalClient({ url: new URL('.', location.href).href, token, retries: 1 });
}

export const shoal = clientWith(() => (AUTH_IS_ON && credential.get()) || undefined);

export async function openSession(): Promise<Session> {
  const user = AUTH_IS_ON ? await shoal.describeCaller({}) : undefined;
  const config = await shoal.describeConfig({});
  return { config, username: user?.username, isAdmin: user?.admin ?? true, writable: config.mode !== 'read' };
}

/** What to tell the user of a failure. One that needs a new login also asks for it. */
export function reportFailure(error: unknown): string {
  if (error instanceof ShoalClientError && error.code === 'unauthenticated') dispatchEvent(new Event(EXPIRED));
  return error instanceof Error ? error.message : String(error);
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error('a page was shown before its session was open');
  return session;
}
