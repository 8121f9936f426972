;; Stands between MicroPython and WASI, to give it input that can be polled, waits that Ctrl-C
;; ends, and /dev/urandom. The agent polls and reads a byte at a time, and a call into Python is
;; slow, so input is fetched in bulk and handed out here.
(module
  (import "board" "memory" (memory 1))
  (import "board" "input_buffer" (global $buffer i32))
  ;; Both take nanoseconds, where -1 is for ever, and return -1 at Ctrl-C. `fetch` ends at input,
  ;; and returns how many bytes it has put in the buffer.
  (import "board" "fetch" (func $fetch (param i64) (result i32)))
  (import "board" "sleep" (func $sleep (param i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "random_get" (func $random_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (export "memory" (memory 0))

  (global $EINTR i32 (i32.const 27))
  (global $DEV i32 (i32.const 3))  ;; the first folder opened for the board
  (global $URANDOM i32 (i32.const 0x7FFF))
  (global $next (mut i32) (i32.const 0))
  (global $left (mut i32) (i32.const 0))

  ;; Returns how many bytes of input there are, or -1 at Ctrl-C.
  (func $await_input (param $wait_ns i64) (result i32) (local $count i32)
    (if (global.get $left) (then (return (global.get $left))))
    (local.set $count (call $fetch (local.get $wait_ns)))
    (if (i32.gt_s (local.get $count) (i32.const 0)) (then
      (global.set $next (global.get $buffer))
      (global.set $left (local.get $count))))
    (local.get $count))

  (func (export "path_open") (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)
    (if (i32.eq (local.get 0) (global.get $DEV)) (then
      (i32.store (local.get 8) (global.get $URANDOM))
      (return (i32.const 0))))
    (call $path_open (local.get 0) (local.get 1) (local.get 2) (local.get 3) (local.get 4)
      (local.get 5) (local.get 6) (local.get 7) (local.get 8)))

  (func (export "fd_read") (param $fd i32) (param $parts i32) (param $count i32) (param $done i32)
    (result i32) (local $to i32) (local $size i32)
    (local.set $to (i32.load (local.get $parts)))
    (local.set $size (i32.load offset=4 (local.get $parts)))
    (if (i32.eq (local.get $fd) (global.get $URANDOM)) (then
      (i32.store (local.get $done) (local.get $size))
      (return (call $random_get (local.get $to) (local.get $size)))))
    (if (local.get $fd) (then (return
      (call $fd_read (local.get $fd) (local.get $parts) (local.get $count) (local.get $done)))))
    (if (i32.lt_s (call $await_input (i64.const -1)) (i32.const 0))
      (then (return (global.get $EINTR))))
    (if (i32.lt_u (global.get $left) (local.get $size)) (then (local.set $size (global.get $left))))
    (memory.copy (local.get $to) (global.get $next) (local.get $size))
    (global.set $next (i32.add (global.get $next) (local.get $size)))
    (global.set $left (i32.sub (global.get $left) (local.get $size)))
    (i32.store (local.get $done) (local.get $size))
    (i32.const 0))

  ;; Writes the event that answers a subscription, after those that there are.
  (func $report (param $wish i32) (param $events i32) (param $count i32) (local $event i32)
    (local.set $event
      (i32.add (local.get $events) (i32.mul (i32.load (local.get $count)) (i32.const 32))))
    (memory.fill (local.get $event) (i32.const 0) (i32.const 32))
    (i64.store (local.get $event) (i64.load (local.get $wish)))
    (i32.store8 offset=10 (local.get $event) (i32.load8_u offset=8 (local.get $wish)))
    (i32.store (local.get $count) (i32.add (i32.load (local.get $count)) (i32.const 1))))

  ;; A subscription has 48 bytes: at 8 its kind (0 is the clock), at 16 its file, at 24 its time.
  ;; Every file but stdin is always ready.
  (func (export "poll_oneoff") (param $wish i32) (param $events i32) (param $wishes i32)
    (param $count i32) (result i32)
    (local $clock i32) (local $stdin i32) (local $wait_ns i64) (local $input i32)
    (i32.store (local.get $count) (i32.const 0))
    (local.set $wait_ns (i64.const -1))
    (loop $each (if (local.get $wishes) (then
      (if (i32.eqz (i32.load8_u offset=8 (local.get $wish)))
        (then
          (local.set $clock (local.get $wish))
          (local.set $wait_ns (i64.load offset=24 (local.get $wish))))
        (else (if (i32.load offset=16 (local.get $wish))
          (then (call $report (local.get $wish) (local.get $events) (local.get $count)))
          (else (local.set $stdin (local.get $wish))))))
      (local.set $wish (i32.add (local.get $wish) (i32.const 48)))
      (local.set $wishes (i32.sub (local.get $wishes) (i32.const 1)))
      (br $each))))
    (if (i32.load (local.get $count)) (then (local.set $wait_ns (i64.const 0))))
    (if (local.get $stdin)
      (then (local.set $input (call $await_input (local.get $wait_ns))))
      (else (if (i64.ne (local.get $wait_ns) (i64.const 0))
        (then (local.set $input (call $sleep (local.get $wait_ns)))))))
    (if (i32.lt_s (local.get $input) (i32.const 0)) (then (return (global.get $EINTR))))
    (if (local.get $input)
      (then (call $report (local.get $stdin) (local.get $events) (local.get $count))))
    (if (i32.eqz (i32.load (local.get $count)))
      (then (call $report (local.get $clock) (local.get $events) (local.get $count))))
    (i32.const 0)))
