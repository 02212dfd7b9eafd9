// Shows values on hover, on tap and by the arrow keys, and narrows the charts to one pool.
(() => {
  const tip = document.getElementById("tip");
  const cursor = Object.assign(document.createElement("i"), { className: "cursor" });
  const tipsOf = (plot) => (plot.tips ??= JSON.parse(plot.dataset.tips));

  function hide() {
    tip.hidden = true;
    cursor.remove();
  }

  function show(text, x, y) {
    tip.textContent = text;
    tip.hidden = false;
    const room = document.documentElement.clientWidth - tip.offsetWidth - 6;
    const above = y - tip.offsetHeight - 14;
    tip.style.left = `${Math.max(6, Math.min(x - tip.offsetWidth / 2, room))}px`;
    tip.style.top = `${above > 0 ? above : y + 20}px`;
  }

  function showColumn(plot, wanted, y) {
    const tips = tipsOf(plot);
    const box = plot.getBoundingClientRect();
    plot.column = Math.max(0, Math.min(wanted, tips.length - 1));
    cursor.style.left = `${(100 * plot.column) / tips.length}%`;
    cursor.style.width = `${100 / tips.length}%`;
    plot.append(cursor);
    const x = box.left + (box.width * (plot.column + 0.5)) / tips.length;
    show(tips[plot.column], x, y ?? box.top);
  }

  function point(event) {
    const target = event.target.closest?.("[data-tip], [data-tips]");
    hide();
    if (target?.dataset.tips) {
      const box = target.getBoundingClientRect();
      const share = (event.clientX - box.left) / box.width;
      showColumn(target, Math.floor(share * tipsOf(target).length), event.clientY);
    } else if (target) {
      show(target.dataset.tip, event.clientX, event.clientY);
    }
  }

  function step(event) {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (event.key === "Escape") hide();
    if (!move || !event.target.dataset?.tips) return;
    event.preventDefault();
    showColumn(event.target, (event.target.column ?? -1) + move);
  }

  addEventListener("pointermove", point);
  addEventListener("pointerdown", point);
  addEventListener("keydown", step);
  addEventListener("scroll", hide);

  const pools = document.getElementById("pools");
  if (pools) {
    pools.hidden = false;
    pools.addEventListener("change", () => {
      for (const card of document.querySelectorAll("[data-pool]")) {
        card.classList.toggle("other", pools.value !== "" && card.dataset.pool !== pools.value);
      }
    });
  }
})();
