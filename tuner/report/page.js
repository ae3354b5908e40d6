const tip = document.getElementById("tip");

function show({ target }) {
  tip.hidden = !target.matches?.(".point");
  if (tip.hidden) return;
  // Curves often meet, and one marker then hides another.
  const gap = (point, axis) => point[axis].baseVal.value - target[axis].baseVal.value;
  const hidden = [...target.parentNode.querySelectorAll(".point")].filter(
    (point) => point !== target && Math.hypot(gap(point, "cx"), gap(point, "cy")) < 4,
  );
  tip.textContent = [target, ...hidden.slice(0, 2)].map((point) => point.getAttribute("aria-label")).join("\n\n");
  const box = target.getBoundingClientRect();
  const fits = box.right + tip.offsetWidth + 12 < innerWidth;
  tip.style.left = `${scrollX + Math.max(fits ? box.right + 6 : box.left - tip.offsetWidth - 6, 0)}px`;
  tip.style.top = `${scrollY + Math.max(Math.min(box.bottom + 6, innerHeight - tip.offsetHeight - 6), 0)}px`;
}

// Not pointerover: it also fires when the Tab key scrolls the page under a resting pointer.
addEventListener("pointermove", show);
addEventListener("focusin", show);
