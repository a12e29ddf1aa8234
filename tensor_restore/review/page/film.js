// A shot's clip. One video holds before above after, and each half is drawn under the wipe.
const video = Object.assign(document.createElement("video"), { muted: true, loop: true, playsInline: true });
const reels = ["before", "after"].map((side) => byId(`${side}-reel`));

function drawFrame() {
  const { videoWidth: width, videoHeight } = video, height = videoHeight / 2;
  const playing = isPressed("play") && Boolean(now.view.clip) && viewer.open;
  reels.forEach((reel, half) => {
    reel.hidden = !playing || video.readyState < video.HAVE_CURRENT_DATA && reel.hidden;
    if (reel.hidden || video.readyState < video.HAVE_CURRENT_DATA) return;
    if (reel.width !== width || reel.height !== height) Object.assign(reel, { width, height });
    reel.getContext("2d").drawImage(video, 0, half * height, width, height, 0, 0, width, height);
  });
  drawFrame.next = playing && requestAnimationFrame(drawFrame);
}

// While it is paused, the still pictures show, which are exact.
function showFilm() {
  const { clip } = now.view;
  cancelAnimationFrame(drawFrame.next);
  byId("play").hidden = !clip;
  if (clip && video.getAttribute("src") !== clip) {
    for (const reel of reels) reel.hidden = true;
    video.src = clip;
  }
  // A browser may refuse, or a later call may overtake this one. The stills then stay.
  if (clip && isPressed("play") && viewer.open) video.play().catch(() => {});
  else video.pause();
  drawFrame();
}

press(byId("play"), !matchMedia("(prefers-reduced-motion: reduce)").matches);
