// Every page works without this. It saves reloading by hand, and catches a mistake before a form is sent.

let typed = false;
addEventListener("input", () => (typed = true));

async function follow() {
  const shown = document.querySelector("[data-pending]");
  if (!shown) return;
  try {
    const answer = await fetch(location.href);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const pending = page.querySelector("[data-pending]");
    if (!pending) {
      if (!typed) answer.redirected ? location.replace(answer.url) : location.reload();
      return;
    }
    if (pending.innerHTML !== shown.innerHTML) shown.replaceChildren(...pending.childNodes);
  } catch {
    // The server is being restarted.
  }
  setTimeout(follow, 700);
}
setTimeout(follow, 400);

for (const input of document.querySelectorAll("input[type=file]")) {
  input.addEventListener("change", async () => {
    const files = [...input.files];
    const large = files.reduce((sum, file) => sum + file.size, 0) > input.dataset.megabytes * 1e6;
    let key = files.some((file) => /\.(p12|pfx|key)$/i.test(file.name));
    for (const file of files) key ||= /-----BEGIN [A-Z ]*PRIVATE KEY/.test(await file.slice(0, 65536).text());
    input.setCustomValidity(key ? input.dataset.key : large ? input.dataset.tooLarge : "");
    if (key || large) input.reportValidity();
  });
}

for (const decision of document.querySelectorAll(".case .decision")) {
  const fields = [...decision.querySelectorAll("select, input")];
  decision.addEventListener("input", () => {
    for (const field of fields) field.required = fields.some((other) => other.value);
  });
}

// Going back keeps what was typed.
for (const link of document.querySelectorAll("[data-back]")) {
  link.addEventListener("click", (event) => {
    if (history.length > 1 && document.referrer.startsWith(location.origin)) {
      event.preventDefault();
      history.back();
    }
  });
}
