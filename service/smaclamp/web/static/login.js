// The login form.

import { logIn, Refusal } from "./api.js";
import { h, note, setText } from "./dom.js";

export function login(visitor) {
  const box = (...children) => h("div", { class: "panel login" }, h("h1", {}, "Log in"), ...children);
  if (!visitor.may_log_in) {
    return box(note(
      "This connection is not encrypted, so the page will not ask for a password. " +
      "Set web.certificate and web.private_key, or open the page on the service's own computer.",
    ));
  }
  const name = h("input", { autocomplete: "username", autocapitalize: "none", required: true, autofocus: true });
  const password = h("input", { type: "password", autocomplete: "current-password", required: true });
  const button = h("button", { class: "primary" }, "Log in");
  const outcome = h("p", { class: "outcome", role: "alert", "data-tone": "warning" });

  async function submit(event) {
    event.preventDefault();
    button.disabled = true;
    try {
      await logIn(name.value.trim(), password.value);
      location.reload();
    } catch (error) {
      setText(outcome, error instanceof Refusal ? error.message : "The service does not answer.");
      button.disabled = false;
      password.select();
    }
  }

  return box(
    h("form", { onsubmit: submit }, h("label", {}, "Name", name), h("label", {}, "Password", password), button, outcome),
    !visitor.has_users && h("p", { class: "note" }, "There are no users yet. Add one:", h("code", {}, "smaclamp user add CONFIG NAME --role operator")),
  );
}
