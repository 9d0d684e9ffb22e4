// Bringing the page in line with a newer copy of it, in place. Replacing it would lose the focus,
// a half-typed value, or the slider that is being dragged.
"use strict";

const CONTROLS = "input, select, textarea";

// `isHeld(control)` says whether a control's present value is newer than the copy's.
function morph(old, fresh, isHeld) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  const isControl = old.matches(CONTROLS);
  if (!isControl && old.isEqualNode(fresh) && !old.querySelector(CONTROLS)) return;
  if (isControl && isHeld(old)) return;
  const { value, checked } = fresh; // before its options are taken from it
  morphAttributes(old, fresh);
  morphChildren(old, fresh, isHeld);
  if (isControl && old.type !== "file") {
    if (old.value !== value) old.value = value;
    if (old.type === "checkbox") old.checked = checked;
  }
}

function morphAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    // What the user has unfolded stays so.
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function morphChildren(old, fresh, isHeld) {
  const wanted = [...fresh.childNodes];
  const ids = new Set(wanted.map((node) => node.id));
  for (const node of [...old.children]) {
    if (node.id && !ids.has(node.id)) node.remove();
  }
  let next = old.firstChild;
  for (const node of wanted) {
    const match = counterpart(node, next);
    if (match) {
      while (next !== match) next = dropped(next);
      next = match.nextSibling;
      morph(match, node, isHeld);
    } else {
      old.insertBefore(node, next);
    }
  }
  while (next) next = dropped(next);
}

// A node with an id is looked for among all that are left. Any other must be the very next.
function counterpart(node, next) {
  while (node.id && next && next.id !== node.id) next = next.nextSibling;
  return next && next.nodeName === node.nodeName && next.id === node.id ? next : null;
}

function dropped(node) {
  const following = node.nextSibling;
  node.remove();
  return following;
}
