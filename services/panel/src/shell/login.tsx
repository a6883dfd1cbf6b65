import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Field, Form } from '../parts/forms.js';
import { Problem } from '../parts/notices.js';
import { useAction } from '../parts/requests.js';
import { clientWith, credential } from './session.js';

export function Login({ expired, onDone }: { expired: boolean; onDone: (username: string) => void }): VNode {
  const [byKey, setByKey] = useState(false);
  const [username, setUsername] = useState('');
  const [secret, setSecret] = useState('');
  const card = useRef<HTMLDivElement>(null);
  useEffect(() => card.current?.querySelector('input')?.focus(), [byKey]);

  const logIn = useAction(async () => {
    const token = byKey ? secret.trim() : (await clientWith(undefined).login({ username, password: secret })).token;
    const user = await clientWith(token).describeCaller({});
    credential.set(token);
    onDone(user.username);
  });

  return (
    <main class="login">
      <div class="card" ref={card}>
        <img src="panel/icon.svg" alt="" width="44" height="44" />
        <h1>Log in to Shoal</h1>
        {expired && <p class="muted">Your login has ended. Log in again to go on where you were.</p>}
        <Form onSubmit={logIn.run}>
          {!byKey && <Field label="Username" value={username} onValue={setUsername} autocomplete="username" required />}
          <Field
            label={byKey ? 'API key' : 'Password'}
            type="password"
            value={secret}
            onValue={setSecret}
            autocomplete={byKey ? 'off' : 'current-password'}
            required
          />
          <Problem text={logIn.error} />
          <button class="primary" aria-busy={logIn.busy}>
            Log in
          </button>
        </Form>
        <button
          class="quiet"
          onClick={() => {
            setByKey(!byKey);
            setSecret('');
          }}
        >
          {byKey ? 'Use a password' : 'Use an API key'}
        </button>
      </div>
    </main>
  );
}
