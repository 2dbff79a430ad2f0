// Send each control's action to the server, and keep the keyboard's place when a region is redrawn.
"use strict";

function act(name, key = "", value = null) {
  Shiny.setInputValue("action", { name, key, value }, { priority: "event" });
}

// A name that ends in [] gives a list.
function formValues(form) {
  const values = {};
  for (const [name, value] of new FormData(form)) {
    if (name.endsWith("[]")) (values[name.slice(0, -2)] ??= []).push(value);
    else values[name] = value;
  }
  return values;
}

function showStep(step) {
  const link = document.querySelector(`#step a[data-value="${step}"]`);
  if (link.classList.contains("active")) return;
  link.click();
  link.focus();
  scrollTo(0, 0);
}

// Go to the control that a message advises, wherever on the page it is.
function showControl(id) {
  const control = document.getElementById(id);
  showStep(control.closest(".tab-pane").dataset.value);
  control.closest("details")?.setAttribute("open", "");
  control.scrollIntoView({ block: "center" });
  control.focus();
}

document.addEventListener("click", (event) => {
  const stock = event.target.closest('a[href^="#stock-"]');
  if (stock) {
    event.preventDefault();
    act("stock", "", stock.textContent);
    document.getElementById("stock").focus();
  }
  const button = event.target.closest("button[type=button]");
  if (!button) return;
  if (button.dataset.act) act(button.dataset.act, button.dataset.key, button.dataset.value);
  if (button.dataset.control) showControl(button.dataset.control);
  if (button.dataset.step) showStep(button.dataset.step);
  if (button.dataset.insert) {
    const box = document.getElementById("formula");
    box.setRangeText(button.dataset.insert, box.selectionStart, box.selectionEnd, "end");
    box.focus();
    sessionStorage.formula = box.value;
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const { act: name, key } = { ...event.target.dataset, ...event.submitter?.dataset };
  act(name, key, formValues(event.target));
});

document.addEventListener("change", ({ target }) => {
  const form = target.closest("form[data-on-change]");
  if (form) act(form.dataset.act, form.dataset.key, formValues(form));
  else if (target.dataset.days) act("day", "", JSON.parse(target.dataset.days)[target.value]);
  else if (target.dataset.act) {
    act(target.dataset.act, target.dataset.key, target.type === "checkbox" ? target.checked : target.value);
  }
});

document.addEventListener("input", ({ target }) => {
  if (target.id === "formula") sessionStorage.formula = target.value;
  if (!target.dataset.days) return;
  const day = JSON.parse(target.dataset.days)[target.value];
  for (const slider of document.querySelectorAll("[data-days]")) {
    slider.value = target.value;
    slider.setAttribute("aria-valuetext", day);
    slider.labels[0].querySelector("output").textContent = day;
  }
});

$(document).on("shown.bs.tab", (event) => act("step", event.target.dataset.value));

$(document).on("shiny:value", (event) => {
  const focused = event.target.contains(document.activeElement) && document.activeElement.id;
  const isModel = event.name === "one_model";
  if (!focused && !isModel) return;
  const redrawn = new MutationObserver(() => {
    const next = document.getElementById(isModel ? "model-title" : focused);
    if (!next) return;
    redrawn.disconnect();
    next.focus({ preventScroll: true });
    if (isModel) next.scrollIntoView({ block: "nearest" });
  });
  redrawn.observe(event.target, { childList: true });
  setTimeout(() => redrawn.disconnect(), 1000);
});

// A reload says goodbye first. A tab that finds no goodbye is a duplicate, and gets a copy of the work.
const isDuplicate = sessionStorage.inUse === "yes";
sessionStorage.inUse = "yes";
addEventListener("pagehide", () => (sessionStorage.inUse = "no"));
document.getElementById("formula").value = sessionStorage.formula ?? "";

$(document).on("shiny:sessioninitialized", () => {
  Shiny.addCustomMessageHandler("news", (news) => {
    sessionStorage.workspace = news.workspace;
    document.body.dataset.ready = "yes";
    if (news.step) showStep(news.step);
    for (const href of news.downloads) Object.assign(document.createElement("a"), { href, download: "" }).click();
  });
  Shiny.setInputValue("tab", { name: sessionStorage.workspace ?? "", duplicate: isDuplicate });
});

$(document).on("shiny:disconnected", () => {
  const said = "The app has stopped. If it is still running in its terminal, reload this page.";
  const note = Object.assign(document.createElement("p"), { className: "error gone", textContent: said });
  note.setAttribute("role", "alert");
  document.body.append(note);
});
