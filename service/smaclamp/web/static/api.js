// Talks to the service. The login's token lasts as long as the tab.

const TOKEN = "smaclamp-token";

export class Refusal extends Error {
  constructor(status, content) {
    super(content.error ?? content.text);
    this.status = status;
  }
}

export async function ask(path, { method = "GET", body, timeout = 3000 } = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  if (method !== "GET") headers["Content-Type"] = "application/json";
  const signal = AbortSignal.timeout(timeout);
  const response = await fetch(`api/${path}`, { method, headers, signal, body: body && JSON.stringify(body) });
  const content = await response.json();
  if (!response.ok) throw new Refusal(response.status, content);
  return content;
}

export function clampPath(name, rest) {
  return `clamps/${encodeURIComponent(name)}/${rest}`;
}

export async function logIn(name, password) {
  const { token } = await ask("login", { method: "POST", body: { name, password }, timeout: 20000 });
  sessionStorage.setItem(TOKEN, token);
}

export async function logOut() {
  await ask("login", { method: "DELETE" }).catch(() => {});
  sessionStorage.removeItem(TOKEN);
}

export async function whoAmI() {
  const visitor = await ask("login");
  if (visitor.name || !sessionStorage.getItem(TOKEN)) return visitor;
  sessionStorage.removeItem(TOKEN);
  return ask("login");
}

/** Runs `job` again and again, one at a time, while the tab is in view and until `signal` aborts. */
export async function repeat(periodMs, signal, job) {
  while (!signal.aborted) {
    const started = performance.now();
    if (!document.hidden) await job();
    const left = periodMs - (performance.now() - started);
    await new Promise((resolve) => setTimeout(resolve, Math.max(left, periodMs / 4)));
  }
}

/** Keeps `show` supplied with what `path` gives, and `fail` with why it gave nothing. */
export function follow(path, periodMs, signal, show, fail) {
  repeat(periodMs, signal, () =>
    ask(path).then(show, (error) => error instanceof Refusal && fail(error.message)),
  );
}
