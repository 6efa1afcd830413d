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
      // The browser would go back to where the waiting page was scrolled, and not to the place in the address.
      if (location.hash && !typed) history.scrollRestoration = "manual";
      if (!typed) answer.redirected ? location.replace(answer.url + location.hash) : location.reload();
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

// A page that has waited for its figures still jumps to the place in its address.
if (location.hash && performance.getEntriesByType("navigation")[0]?.type === "reload") {
  addEventListener("load", () => document.getElementById(location.hash.slice(1))?.scrollIntoView());
  addEventListener("click", () => (history.scrollRestoration = "auto"), { once: true });
}

// Typing narrows the list of causes, and chooses the cause once only one is left.
const causeWords = document.getElementById("cause-words");
if (causeWords) {
  const list = document.getElementById("cause");
  const groups = [...list.querySelectorAll("optgroup")].map((group) => [group, [...group.children]]);
  const narrow = () => {
    const words = causeWords.value.toLowerCase().split(/\s+/);
    const chosen = list.value;
    for (const [group, options] of groups) {
      for (const option of options) option.hidden = false;
      group.replaceChildren(...options.filter((option) => words.every((word) => option.text.toLowerCase().includes(word))));
      group.hidden = !group.children.length;
    }
    const codes = [...list.options].map((option) => option.value).filter(Boolean);
    const typed = causeWords.value.trim().toLowerCase();
    const isTyped = ({ value, text }) => value && [value, text, text.slice(value.length + 1)].some((name) => name.toLowerCase() === typed);
    const named = [...list.options].filter(isTyped);
    const exact = typed && named.length === 1 ? named[0].value : null;
    list.value = exact ?? (causeWords.value && codes.length === 1 ? codes[0] : codes.includes(chosen) ? chosen : "");
  };
  causeWords.addEventListener("input", narrow);
  list.addEventListener("change", () => {
    if (!list.value) {
      causeWords.value = "";
      narrow();
    }
  });
}

// A case's own delay and its tick go together.
for (const delay of document.querySelectorAll(".case input[type=number]")) {
  const tick = delay.closest(".case").querySelector("input[type=checkbox]");
  delay.addEventListener("input", () => (tick.checked ||= delay.value !== ""));
  tick.addEventListener("change", () => tick.checked || (delay.value = ""));
}

// The meeting's first button searches the cases. Enter in the decision's fields means the decision's button.
document.getElementById("decision")?.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.target.tagName !== "INPUT") return;
  event.preventDefault();
  if (event.target === causeWords) document.getElementById("cause").focus();
  else event.target.form.querySelector("[data-main]").click();
});

// Going back keeps what was typed.
for (const link of document.querySelectorAll("[data-back]")) {
  link.addEventListener("click", (event) => {
    if (history.length > 1 && document.referrer.startsWith(location.origin)) {
      event.preventDefault();
      history.back();
    }
  });
}
