// The connection to the server. The page asks for each update when it has the last.

const RETRY_MS = 1000;
const LATE_MS = 3000;
const LOST_MS = 15000;
const TOO_MANY_PAGES = 1013;
const LOST = "The link is lost, and this is old. Reconnecting…";

export function address(path) {
  const token = new URLSearchParams(location.search).get("token");
  return token ? `${path}?token=${encodeURIComponent(token)}` : path;
}

async function whyClosed(code) {
  if (code === TOO_MANY_PAGES) return "Too many pages are open. Waiting for one to close…";
  const answer = await fetch(address("./"), { method: "HEAD" }).catch(() => null);
  return answer?.status === 403 ? "This link has expired. Open the one that was printed last." : LOST;
}

// Returns the function that sends a request.
export function connect(onUpdate, onTrouble) {
  let socket = null;
  let requests = {};
  let timers = [];

  function after(...plans) {
    timers.forEach(clearTimeout);
    timers = plans.map(([delay, action]) => setTimeout(action, delay));
  }

  function drop() {
    if (socket) {
      socket.onmessage = socket.onclose = socket.onopen = null;
      socket.close();
    }
    socket = null;
    requests = {};
    after();
  }

  function ask() {
    socket.send(JSON.stringify(requests));
    requests = {};
    after([LATE_MS, () => onTrouble(LOST)], [LOST_MS, open]);
  }

  function open() {
    drop();
    if (document.hidden) return onTrouble("Paused"); // it spares a phone's battery
    socket = new WebSocket(new URL(address("updates"), location.href.replace(/^http/, "ws")));
    socket.onopen = ask;
    socket.onmessage = ({ data }) => {
      ask();
      onTrouble("");
      onUpdate(JSON.parse(data));
    };
    socket.onclose = async ({ code }) => {
      drop();
      after([RETRY_MS, open]);
      const reason = await whyClosed(code);
      if (socket?.readyState !== WebSocket.OPEN) onTrouble(reason);
    };
    after([LOST_MS, open]);
  }

  document.addEventListener("visibilitychange", open);
  open();
  return (request) => Object.assign(requests, request);
}
