//! Timing in turns, and printing a ratio beside its target.

use std::hint::black_box;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The median of each contender's samples. They take turns, so that a slow spell hits them alike.
pub fn medians<const N: usize>(rounds: usize, mut contenders: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut samples = [const { Vec::new() }; N];
    for _ in 0..rounds {
        samples.iter_mut().zip(&mut contenders).for_each(|(samples, sample)| samples.push(sample()));
    }
    samples.map(|mut samples| {
        samples.sort_by(f64::total_cmp);
        samples[rounds / 2]
    })
}

/// A contender whose sample is the mean seconds of `work` over about 10 ms.
pub fn repeated<T>(mut work: impl FnMut() -> T) -> impl FnMut() -> f64 {
    move || {
        let (started, mut calls) = (Instant::now(), 0);
        while started.elapsed() < Duration::from_millis(10) {
            (0..50).for_each(|_| drop(black_box(work())));
            calls += 50;
        }
        started.elapsed().as_secs_f64() / f64::from(calls)
    }
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

/// Runs a command to its successful end, and returns its peak memory in bytes.
pub fn peak_memory(command: &mut Command) -> f64 {
    #[expect(clippy::zombie_processes, reason = "wait4 reaps it")]
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut status = -1;
    // SAFETY: zeroes are a valid `rusage`, and both pointers outlive the call.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage);
        usage
    };
    assert_eq!(status, 0, "{command:?} failed");
    usage.ru_maxrss as f64 * 1024.0
}

/// A contender whose sample is the seconds that a command takes.
pub fn timed(mut command: Command) -> impl FnMut() -> f64 {
    move || seconds(|| _ = peak_memory(&mut command))
}

pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    None,
}

/// Prints the ratio of two times.
pub fn report(what: &str, numerator: f64, denominator: f64, target: Target) {
    let show = |seconds: f64| format!("{:.2?}", Duration::from_secs_f64(seconds.max(0.0)));
    report_ratio(
        what,
        numerator / denominator,
        &format!("{} / {}", show(numerator), show(denominator)),
        target,
    );
}

pub fn report_ratio(what: &str, ratio: f64, detail: &str, target: Target) {
    let verdict = |is_met| if is_met { "met" } else { "MISSED" };
    let target = match target {
        Target::AtMost(limit) => format!("at most {limit:.2}: {}", verdict(ratio <= limit)),
        Target::AtLeast(limit) => format!("at least {limit:.2}: {}", verdict(ratio >= limit)),
        Target::None => String::new(),
    };
    println!("{what:<58} {ratio:>7.2}  {target:<22} {detail}");
}

/// A contender whose sample is the seconds that a command prints.
pub fn self_timed(mut command: Command) -> impl FnMut() -> f64 {
    move || String::from_utf8(command.output().unwrap().stdout).unwrap().trim().parse().unwrap()
}
