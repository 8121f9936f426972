// Asks for the page again and again, and swaps its content in where the reader is.
const status = document.getElementById("status");
let tag = "";

function end(words) {
  status.textContent = words;
  status.className = "ended";
}

async function refresh() {
  try {
    const response = await fetch("/", { headers: { "If-None-Match": tag } });
    if (response.status === 200) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const { scrollX, scrollY } = window;
      for (const opened of document.querySelectorAll("details[id][open]")) {
        page.getElementById(opened.id)?.setAttribute("open", "");
      }
      document.querySelector("main").replaceWith(page.querySelector("main"));
      window.scrollTo(scrollX, scrollY);
      document.title = page.title;
      tag = response.headers.get("ETag");
    }
    if (response.headers.get("Holter-Run") === "ended") {
      return end("The run has ended. These are its last figures.");
    }
    status.textContent = response.status < 400
      ? "Live: the run is going on, and this page follows it."
      : "This page could not be drawn again, so its figures are old.";
  } catch {
    return end("The run has ended. These figures are from before its end: see its report.");
  }
  setTimeout(refresh, 1000);
}

refresh();
