// Runs an emulated Pico, with its USB serial port on a loopback socket.
//
//     PICO_BUILD=FOLDER node runner.mjs LITTLEFS_IMAGE SETUP_AS_JSON
//
// Once USB is up, it prints the socket's port. Each line of input is then answered with the
// board's state, as a line of JSON. The line "power" first switches the board off and on. The
// runner ends when its input does.
//
// The board's clock may fall behind the computer's, but never runs faster. A reset closes the
// connection, as USB does. Output is dropped while nobody is connected.

import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';

import { Board } from './board.mjs';

const SLICE_US = 500;
const MOST_CATCHING_UP_US = 5000;

const board = new Board(readFileSync(process.argv[2]), JSON.parse(process.argv[3]));
let host = null;
let printed = '';

board.onOutput = (bytes) => {
  const data = Buffer.from(bytes);
  printed += data.toString('latin1');
  host?.write(data);
};
board.onReset = () => {
  host?.end();
  host = null;
};

while (!board.usb.initialized) board.run(SLICE_US);

const server = createServer({ noDelay: true }, (socket) => {
  host?.destroy();
  host = socket;
  socket.on('data', (bytes) => socket === host && board.receive(bytes));
  socket.on('error', () => socket.destroy());
});
server.listen(0, '127.0.0.1', () => console.log(server.address().port));

createInterface({ input: process.stdin })
  .on('line', (line) => {
    if (line === 'power') board.cyclePower();
    const { timeUs, edges, resets, marks } = board;
    console.log(JSON.stringify({ time_us: timeUs, printed, edges, resets_us: resets, marks }));
  })
  .on('close', () => process.exit());

let dueUs = 0; // the computer's time at which the next slice may begin
function runSlice() {
  const nowUs = performance.now() * 1000;
  if (nowUs < dueUs) return setTimeout(runSlice, 1);
  dueUs = Math.max(dueUs, nowUs - MOST_CATCHING_UP_US) + SLICE_US;
  board.run(SLICE_US);
  return setImmediate(runSlice);
}
runSlice();
